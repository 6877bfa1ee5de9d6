/* Forms over the pane. Each checks its fields, and stays open with the error until they are good.
 */
#pragma once

#include "tui/widgets/focus.h"

/*
 * Asks for an action's arguments and runs it; one without arguments runs at once. `initial` is an
 * object keyed by argument name, such as a listing's row, or NULL; it is copied. An optional keyed
 * argument is sent only if the user changed it.
 */
void form_action(struct device *device, const char *action, const cJSON *initial);
/*
 * Edits the writable points that fit the globs (between spaces, as "net.* clock"; NULL for every
 * setting), filled with their present values, and sends only what changed. title may be NULL.
 */
void form_points(struct device *device, const char *title, const char *patterns);
/* The same for one point, by its exact name. */
void form_point(struct device *device, const char *name);

/* A form of one's own. Texts are translated already, and are copied. */
struct field {
	const char *name;
	const char *label; /* optional, as are the next three */
	const char *unit;
	const char *initial;
	const char *hint; /* in place of what the spec allows */
	struct spec spec;
	bool optional; /* may be left empty */
};

/* Gets an object with each field's text by name. False, with an error, keeps the form open. */
typedef bool form_submit(struct device *device, const cJSON *values, void *context,
			 struct error *err);

/* device may be NULL. `context` is borrowed, and nothing is called if the user cancels. */
void form_open(const char *title, struct device *device, const struct field *fields, size_t count,
	       form_submit *submit, void *context);
