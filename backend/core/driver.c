#include "backend/core/driver.h"

#include <ctype.h>
#include <string.h>

const struct driver *driver_of(const struct kind *kind)
{
	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct kind *const *each = (*driver)->kinds; each && *each; each++)
			if (*each == kind)
				return *driver;
	return NULL;
}

const struct kind *kind_find(const char *name)
{
	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct kind *const *each = (*driver)->kinds; each && *each; each++)
			if (!strcmp((*each)->name, name))
				return *each;
	return NULL;
}

const struct point_def *kind_other_point(const struct kind *kind, const char *name)
{
	const struct point_def *def = kind->spelt_point ? kind->spelt_point(name) : NULL;

	return def ? def : kind->other_points;
}

const struct point_def *kind_point(const struct kind *kind, const char *name)
{
	for (const struct point_def *def = kind->points; def && def->name; def++)
		if (point_def_matches(def, name, NULL))
			return def;
	return kind_other_point(kind, name);
}

const struct action_def *kind_action(const struct kind *kind, const char *name)
{
	for (const struct action_def *action = kind->actions; action && action->name; action++)
		if (!strcmp(action->name, name))
			return action;
	return NULL;
}

static void arg_usage(struct buffer *out, const struct arg_def *arg)
{
	buffer_add_text(out, arg->optional ? " [" : " ");
	if (arg->keyed)
		buffer_printf(out, "%s=", arg->name);
	if (!arg->keyed && (arg->spec.type == SPEC_WORD || arg->spec.type == SPEC_BOOL))
		spec_describe(out, &arg->spec);
	else if (!arg->keyed)
		for (const char *letter = arg->name; *letter; letter++)
			buffer_add_byte(out, toupper((uint8_t)*letter));
	buffer_add_text(out, arg->repeats ? "..." : "");
	buffer_add_text(out, arg->optional ? "]" : "");
}

void action_usage(struct buffer *out, const struct action_def *action)
{
	buffer_add_text(out, action->name);
	for (int i = 0; i < ACTION_ARGS && action->args[i].name; i++)
		if (action->args[i].spec.type != SPEC_SECRET)
			arg_usage(out, &action->args[i]);
}
