#include "tui/console/theme.h"

#include <stdlib.h>
#include <string.h>

static const char *const role_names[ROLE_COUNT] = {
	[ROLE_NORMAL] = "normal",     [ROLE_DIM] = "dim",	    [ROLE_TITLE] = "title",
	[ROLE_BORDER] = "border",     [ROLE_FOCUS] = "focus",	    [ROLE_ACTIVE] = "active",
	[ROLE_GOOD] = "good",	      [ROLE_WARNING] = "warning",   [ROLE_ALARM] = "alarm",
	[ROLE_STALE] = "stale",	      [ROLE_PENDING] = "pending",   [ROLE_GAUGE] = "gauge",
	[ROLE_SELECTED] = "selected", [ROLE_MARKED] = "marked",	    [ROLE_HEADER] = "header",
	[ROLE_BAR] = "bar",	      [ROLE_BANNER] = "banner",	    [ROLE_KEY] = "key",
	[ROLE_SERIES_1] = "series-1", [ROLE_SERIES_2] = "series-2", [ROLE_SERIES_3] = "series-3",
	[ROLE_SERIES_4] = "series-4",
};
/* From COLOUR_DEFAULT up, in the terminal's order. */
static const char *const colour_names[] = { "default", "black",	  "red",  "green", "yellow",
					    "blue",    "magenta", "cyan", "white" };
/* In the order of their bits. */
static const char *const attribute_names[] = { "bold", "dim", "reverse", "underline" };

static struct look live[ROLE_COUNT];

/* The word's place among the names, or -1 with an error that offers the nearest. */
static int look_up(const char *word, const char *const *names, size_t count, const char *message,
		   struct error *err)
{
	struct nearest nearest = { .typed = word };

	for (size_t i = 0; i < count; i++) {
		if (!strcmp(names[i], word))
			return (int)i;
		nearest_offer(&nearest, names[i]);
	}
	nearest_error(&nearest, err, "%s \"%s\"", message, word);
	return -1;
}

static bool parse_one_colour(const char *word, int *colour, struct error *err)
{
	long number;

	if (text_to_integer(word, &number)) {
		*colour = (int)number;
		return (number >= 0 && number <= 255) ||
		       fail(err, ERR_RANGE, _("a colour's number is 0..255, not %s"), word);
	}
	int place = look_up(word, colour_names, COUNT(colour_names), _("unknown colour"), err);

	*colour = place - 1;
	return place >= 0;
}

static bool parse_colour(char *word, struct colour *colour, struct error *err)
{
	char *basic = word;

	strsep(&basic, "/");
	colour->basic = COLOUR_DEFAULT;
	return parse_one_colour(word, &colour->rich, err) &&
	       (!basic || parse_one_colour(basic, &colour->basic, err));
}

static bool apply(void *context, const struct config_line *line, struct error *err)
{
	struct look *looks = context;
	struct look look = { 0 };

	if (line->count < 4)
		return fail(err, ERR_FILE, _("write it as: %s"),
			    "color ROLE TEXT BACKGROUND [ATTRIBUTE...]");
	int role = look_up(line->words[1], role_names, ROLE_COUNT, _("unknown role"), err);

	if (role < 0 || !parse_colour(line->words[2], &look.text, err) ||
	    !parse_colour(line->words[3], &look.back, err))
		return false;
	for (int i = 4; i < line->count; i++) {
		int bit = look_up(line->words[i], attribute_names, COUNT(attribute_names),
				  _("unknown attribute"), err);

		if (bit < 0)
			return false;
		look.attributes |= 1U << bit;
	}
	looks[role] = look;
	return true;
}

const struct config_format theme_format = {
	.folder = "themes",
	.verbs = (const char *const[]){ "color", NULL },
	.apply = apply,
};

bool theme_load(const char *name, struct error *err)
{
	const struct colour unset = { COLOUR_DEFAULT, COLOUR_DEFAULT };
	struct look looks[ROLE_COUNT];

	for (int role = 0; role < ROLE_COUNT; role++)
		looks[role] =
			(struct look){ unset, unset, role == ROLE_SELECTED ? LOOK_REVERSE : 0 };
	if (!config_load(&theme_format, name, looks, err))
		return false;
	memcpy(live, looks, sizeof live);
	return true;
}

const struct look *theme_look(enum role role)
{
	return &live[role];
}
