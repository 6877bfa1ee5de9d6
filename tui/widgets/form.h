/* Forms over the pane. Each checks its fields, and stays open with the error until they are good.
 */
#pragma once

#include "tui/widgets/focus.h"

/* Its texts are translated already, and are copied. */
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
