/* A form's state, shared by the widget and the forms that are built from a driver's tables. */
#pragma once

#include "tui/widgets/editor.h"
#include "tui/widgets/form.h"
#include "tui/widgets/overlay.h"

struct input_field {
	char *name, *label, *unit, *hint;
	char *initial;
	struct spec spec;
	bool optional;
	bool repeats;	     /* holds several values, between spaces */
	bool is_point;	     /* follows the device's point of that name until it is typed in */
	const char *listing; /* the device's listing that offers choices */
	/* Optional: the text with what Tab adds to it, for the caller to free. */
	char *(*complete)(const char *text);
	bool touched;
	struct editor editor;
};

struct form {
	struct overlay overlay;
	char *title;
	const char *warning; /* translated, or NULL */
	struct device *device;
	struct list fields;
	size_t current, top;
	bool replacing; /* the first typed character replaces the field's text */
	struct error error;
	bool (*send)(struct form *form, struct error *err);
	const struct action_def *action;
	form_submit *submit;
	void *context;
};

struct form *form_new(const char *title, struct device *device,
		      bool (*send)(struct form *form, struct error *err)) NEVER_NULL;
struct input_field *form_add(struct form *form, const struct field *field) NEVER_NULL;
const char *field_text(const struct input_field *field);
bool field_changed(const struct input_field *field);
