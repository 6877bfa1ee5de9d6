/* Forms that are built from a kind's tables of actions and points. */
#include <stdlib.h>
#include <string.h>

#include "tui/console/private.h"
#include "tui/widgets/form_private.h"
#include "tui/widgets/views_private.h"

enum {
	MOST_FIELDS = 256
};

static const struct arg_def *arg_named(const struct action_def *action, const char *name)
{
	const struct arg_def *arg = action->args;

	while (strcmp(arg->name, name) != 0)
		arg++;
	return arg;
}

static bool add_words(const struct form *form, const struct input_field *field, struct list *words,
		      struct error *err)
{
	const char *text = field_text(field);

	if (arg_named(form->action, field->name)->keyed) {
		/* What a row filled in is the device's own already, unless the row is a template.
		 */
		bool edits = form->action->args[0].name && !form->action->args[0].keyed;

		if (*text && (!field->optional || !edits || field_changed(field)))
			list_add(words, xformat("%s=%s", field->name, text));
	} else if (field->repeats) {
		return words_split(text, words, err);
	} else if (*text) {
		list_add(words, xstrdup(text));
	}
	return true;
}

static bool send_action(struct form *form, struct error *err)
{
	struct list words = { 0 };
	bool good = true;

	LIST_EACH (&form->fields, struct input_field, field)
		good = good && add_words(form, field, &words, err);
	good = good && console_do(form->device, form->action->name, (int)words.count,
				  (char *const *)words.items, err);
	list_free(&words, free);
	return good;
}

static char *complete_file(const char *start)
{
	struct list names = { 0 };

	offers_add_files(&names, start);
	char *common = offers_common(&names);

	list_free(&names, free);
	return common;
}

static void add_argument(struct form *form, const struct arg_def *arg, const cJSON *initial)
{
	const cJSON *item = json_get(initial, arg->name);
	struct value value = item ? value_from_json(item) : value_none();
	struct buffer text = { 0 };

	if (value.type != VALUE_NONE)
		value_format(&text, &value);
	struct input_field *field = form_add(form, &(struct field){
							   .name = arg->name,
							   .initial = buffer_text(&text),
							   .spec = arg->spec,
							   .optional = arg->optional,
						   });

	field->complete = arg->spec.type == SPEC_FILE ? complete_file : NULL;
	field->repeats = arg->repeats;
	field->listing = arg->listing;
	buffer_free(&text);
	if (arg->listing && !device_listing(form->device, arg->listing))
		fetch_listing(form->device, arg->listing);
}

void form_action(struct device *device, const char *name, const cJSON *initial)
{
	const struct action_def *action = kind_action(device->kind, name);
	struct form *form = NULL;
	struct error err;

	for (int i = 0; action && i < ACTION_ARGS && action->args[i].name; i++) {
		if (action->args[i].spec.type == SPEC_SECRET)
			continue;
		if (!form)
			form = form_new(_(action->help), device, send_action);
		form->action = action;
		add_argument(form, &action->args[i], initial);
	}
	if (form)
		overlay_open(&form->overlay);
	else if (!console_do(device, name, 0, NULL, &err))
		console_message(ROLE_ALARM, "%s", err.text);
}

static bool send_points(struct form *form, struct error *err)
{
	struct list words = { 0 };
	bool good = true;

	LIST_EACH (&form->fields, struct input_field, field)
		if (field_changed(field))
			list_add(&words, xformat("%s=%s", field->name, field_text(field)));
	if (words.count)
		good = console_set(form->device, (int)words.count, (char *const *)words.items, err);
	else
		console_message(ROLE_DIM, _("Nothing was changed, so nothing was sent."));
	list_free(&words, free);
	return good;
}

static void add_point(struct form *form, const char *name)
{
	const struct point_def *def = device_point(form->device, name);
	const struct point *point = point_find(form->device, name);

	if (!def || !(def->flags & POINT_WRITABLE) || form->fields.count == MOST_FIELDS)
		return;
	LIST_EACH (&form->fields, struct input_field, field)
		if (!strcmp(field->name, name))
			return;
	bool numbered = def->name && strchr(def->name, '#');
	const char *label = point ? point_label(point) : def->label ? _(def->label) : name;

	form_add(form, &(struct field){ .name = name,
					.label = numbered ? name : label,
					.unit = point ? point_unit(point) : def->unit,
					.spec = def->spec,
					.optional = true })
		->is_point = true;
}

static void open_points(struct form *form)
{
	struct list unread = { 0 };

	LIST_EACH (&form->fields, struct input_field, field)
		if (field->spec.type != SPEC_SECRET && !point_good(form->device, field->name))
			list_add(&unread, field->name);
	if (unread.count)
		fetch_points(form->device, &unread);
	list_free(&unread, NULL);
	if (form->fields.count) {
		overlay_open(&form->overlay);
		return;
	}
	console_message(ROLE_WARNING, _("%s has nothing here that can be changed."),
			device_label(form->device));
	form->overlay.type->release(&form->overlay);
}

static bool is_asked(const char *patterns, const struct point_def *def, const char *name)
{
	return patterns ? globs_match(patterns, name) : def && def->flags & POINT_SETTING;
}

void form_points(struct device *device, const char *title, const char *patterns)
{
	struct form *form = form_new(title ? title : _("Settings"), device, send_points);
	struct list names = { 0 };
	struct list points = { 0 };

	/* A point that is named outright keeps its place, even before it has been read. */
	if (patterns && !strpbrk(patterns, "*?[") && words_split(patterns, &names, NULL))
		LIST_EACH (&names, char, name)
			add_point(form, name);
	for (const struct point_def *def = device->defs; def && def->name; def++)
		if (!strchr(def->name, '#') && is_asked(patterns, def, def->name))
			add_point(form, def->name);
	LIST_EACH (&device->points, struct point, point)
		if (point->quality != QUALITY_NONE && is_asked(patterns, point->def, point->name))
			list_add(&points, point);
	list_sort(&points, points_compare);
	LIST_EACH (&points, struct point, point)
		add_point(form, point->name);
	list_free(&points, NULL);
	list_free(&names, free);
	open_points(form);
}

void form_point(struct device *device, const char *name)
{
	struct form *form = form_new(name, device, send_points);
	const struct point_def *def = device_point(device, name);

	form->warning = def && def->warning ? _(def->warning) : NULL;
	add_point(form, name);
	open_points(form);
}
