/* The live theme: the colours and attributes of each role. */
#pragma once

#include "tui/console/config.h"
#include "tui/widgets/canvas.h"

enum {
	COLOUR_DEFAULT = -1
};

enum look_attribute {
	LOOK_BOLD = 1 << 0,
	LOOK_DIM = 1 << 1,
	LOOK_REVERSE = 1 << 2,
	LOOK_UNDERLINE = 1 << 3,
};

/* `rich` serves a terminal that has that many colours, and `basic` the others. */
struct colour {
	int rich, basic;
};

struct look {
	struct colour text, back;
	unsigned attributes;
};

/* Its context is an array of ROLE_COUNT looks. */
extern const struct config_format theme_format;

/* After a failure the theme in force stays. */
bool theme_load(const char *name, struct error *err);
const struct look *theme_look(enum role role);
