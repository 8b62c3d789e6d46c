"""The control law as one C99 header."""

import re
from collections.abc import Mapping
from string import Template
from typing import Any

import numpy as np

from pidsynth._arrays import Array, choice
from pidsynth.running.law import BY_OUTPUT, START, STATE, UPDATE, Line

LARGEST = {"double": 1e150, "float": 1e30}  # a signal past this is refused, well before anything overflows
_KEYWORDS = """auto break case char const continue default do double else enum extern float for goto if inline int long
register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while"""
_HEADER = Template("""\
/* $name: a PID controller, written by pidsynth. C99, with no allocation and no dependency.
 *
 * Call ${name}_init once, and then ${name}_update every $dt units of time.
 * r and y are arrays of ${name}_NY references and measurements. u and f are arrays of ${name}_NU controls.
 * A function that returns int gives 0, or -1 for a signal that is NaN, infinite or absurdly large. It then leaves
 * the state and u as they were. Do not compile it with -ffast-math, which removes that test.
 */
#ifndef ${name}_INCLUDED
#define ${name}_INCLUDED

enum { ${name}_NU = $inputs, ${name}_NY = $outputs };

typedef struct {
    $real integral[${name}_NU], derivative[${name}_NU], previous[${name}_NY];
    int started;
} ${name}_state;

$constants

static inline $real ${name}_dot(const $real *row, const $real *x, int n)
{
    $real sum = 0;
    for (int k = 0; k < n; ++k) sum += row[k] * x[k];
    return sum;
}

static inline $real ${name}_median($real a, $real b, $real c)
{
    const $real lesser = a < b ? a : b, greater = a < b ? b : a;
    return c < lesser ? lesser : c > greater ? greater : c;
}

static inline int ${name}_sound(const $real *x, int n)
{
    for (int k = 0; k < n; ++k) {
        if (!(x[k] > -$largest && x[k] < $largest)) return 0;
    }
    return 1;
}

static inline int ${name}_keep(${name}_state *state, const ${name}_state *next)
{
    if (!${name}_sound(next->integral, ${name}_NU) || !${name}_sound(next->derivative, ${name}_NU)
        || !${name}_sound(next->previous, ${name}_NY)) return -1;
    *state = *next;
    state->started = 1;
    return 0;
}

/* The first update will take the loop to have been at rest at its measurement, with u = 0. */
static inline void ${name}_init(${name}_state *state)
{
    const ${name}_state rest = {{0}, {0}, {0}, 0};
    *state = rest;
}

/* Take over from the control u with no bump. In manual mode, call this at every sample in place of the update. */
static inline int ${name}_start_ff(
    ${name}_state *state, const $real *r, const $real *y, const $real *f, const $real *u)
{
    ${name}_state next = *state;
$start

    return ${name}_keep(state, &next);
}

/* One sample. The feedforward f is added to the control ahead of the limits. */
static inline int ${name}_update_ff(
    ${name}_state *state, const $real *r, const $real *y, const $real *f, $real *control)
{
    const $real none[${name}_NU] = {0};
    ${name}_state next = *state;
    if (!next.started && ${name}_start_ff(&next, y, y, none, none)) return -1;
$update

    if (!${name}_sound(wanted, ${name}_NU) || ${name}_keep(state, &next)) return -1;
    for (int i = 0; i < ${name}_NU; ++i) control[i] = u[i];
    return 0;
}

/* The same two without feedforward. */
static inline int ${name}_start(${name}_state *state, const $real *r, const $real *y, const $real *u)
{
    const $real none[${name}_NU] = {0};
    return ${name}_start_ff(state, r, y, none, u);
}

static inline int ${name}_update(${name}_state *state, const $real *r, const $real *y, $real *u)
{
    const $real none[${name}_NU] = {0};
    return ${name}_update_ff(state, r, y, none, u);
}

#endif
""")


def header(name: str, real: str, constants: Mapping[str, Any]) -> str:
    """The text, for the constants that the law names."""
    if (
        not isinstance(name, str)
        or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,47}", name)
        or name in _KEYWORDS.split()
    ):
        raise ValueError(
            f"The name must be a C identifier of up to 48 characters that starts with a letter, not {name!r}."
        )
    inputs, outputs = constants["Kp"].shape
    suffix = "f" if choice("precision", real, tuple(LARGEST)) == "float" else ""
    sizes = {True: f"{name}_NY", False: f"{name}_NU"}

    def literal(value: Array) -> str:
        if value.ndim:
            return "{" + ", ".join(map(literal, value)) + "}"
        if np.isfinite(value) and value and not 1 / LARGEST[real] < abs(value) < LARGEST[real]:
            raise ValueError(
                f"The constant {value:g} is too large or too small for a {real}. Rescale the signals."
            )
        return repr(float(np.clip(value, -LARGEST[real], LARGEST[real]))) + suffix

    def term(found: re.Match[str]) -> str:
        left, right = found[1], found[2]
        if right:
            return f"{name}_dot({name}_{left}[i], {right}, {sizes[right in BY_OUTPUT]})"
        if left == "median" or left in constants:
            return f"{name}_{left}" + ("[i]" if np.ndim(constants.get(left, 0)) else "")
        return f"next.{left}[i]" if left in STATE else f"{left}[i]"

    def statement(line: Line) -> str:
        size = sizes[line.name in BY_OUTPUT]
        code = re.sub(r"([A-Za-z]+)(?: @ (\w+))?", term, f"{line.name} = {line.formula}")
        declared = "" if line.name in STATE else f"    {real} {line.name}[{size}];\n"
        return f"\n    /* {line.remark} */\n{declared}    for (int i = 0; i < {size}; ++i)\n        {code};"

    return _HEADER.substitute(
        name=name,
        real=real,
        dt=constants["dt"],
        inputs=inputs,
        outputs=outputs,
        largest=f"{LARGEST[real]:g}{suffix}",
        constants="\n".join(
            f"static const {real} {name}_{key}{''.join(f'[{n}]' for n in np.shape(x))} = {literal(np.asarray(x))};"
            for key, x in constants.items()
        ),
        start="\n".join(map(statement, START)),
        update="\n".join(map(statement, UPDATE)),
    )
