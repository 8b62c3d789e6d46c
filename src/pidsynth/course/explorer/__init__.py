"""The one mechanism behind every explorer: sliders, a scene to draw, and two ways to show them."""
