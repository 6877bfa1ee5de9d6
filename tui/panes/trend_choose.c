#include "tui/panes/trend.h"

#include "backend/site/select.h"
#include "tui/commands/blackbox.h"
#include "tui/console/console.h"

/* Of a device that has spoken in this run, only a name from its table may still be to come. */
static struct point *find(struct device *device, const char *name, bool recorded)
{
	const struct point_def *def = recorded ? device_point(device, name) : NULL;

	if (def && (def != device->kind->other_points || !device->heard))
		return point_open(device, name);
	return point_find(device, name);
}

static bool add_point(struct device *device, const char *name, bool recorded, struct list *points,
		      struct error *err)
{
	struct point *point = find(device, name, recorded);
	struct nearest nearest = { .typed = name };

	if (point) {
		list_add(points, point);
		return true;
	}
	LIST_EACH (&device->points, const struct point, other)
		if (other->quality != QUALITY_NONE)
			nearest_offer(&nearest, other->name);
	nearest_error(&nearest, err, _("%s has not sent a point \"%s\""), device_label(device),
		      name);
	return false;
}

static bool add_named(struct call *call, bool recorded, struct list *points, struct error *err)
{
	bool has_device = !call->selected || !point_find(call->selected, call->argv[0]);
	struct list devices = { 0 };
	bool found = true;

	if (has_device && call->argc == 1) {
		if (call->selected)
			return add_point(call->selected, call->argv[0], recorded, points, err);
		return fail(err, ERR_USAGE, _("Name a device and a point, or select a value"));
	}
	if (has_device)
		found = site_select(call->site, call->argv[0], 0, &devices, err);
	else
		list_add(&devices, call->selected);
	LIST_EACH (&devices, struct device, device)
		for (int i = has_device; found && i < call->argc; i++)
			found = add_point(device, call->argv[i], recorded, points, err);
	list_free(&devices, NULL);
	return found &&
	       (points->count || fail(err, ERR_USAGE, _("No device fits \"%s\""), call->argv[0]));
}

static bool choose(struct call *call, bool recorded, struct list *points)
{
	struct point *selected = console_selection().point;
	struct error err;

	if (!call->argc && selected) {
		list_add(points, selected);
		return true;
	}
	if (!call->argc)
		error_set(&err, ERR_USAGE, _("Name a device and a point, or select a value"));
	else if (add_named(call, recorded, points, &err))
		return true;
	list_free(points, NULL);
	call_error(call, &err);
	return false;
}

bool trend_choose(struct call *call, struct list *points)
{
	return choose(call, false, points);
}

bool trend_choose_recorded(struct call *call, struct list *points)
{
	return choose(call, blackbox_is_on(), points);
}

void trend_complete(struct completion *completion)
{
	struct device *device = completion->selected;

	if (!completion->argc)
		complete_devices(completion);
	LIST_EACH (&completion->site->devices, struct device, named)
		if (completion->argc && device_matches(named, completion->argv[0]))
			device = named;
	if (!device)
		return;
	LIST_EACH (&device->points, const struct point, point)
		if (point->quality != QUALITY_NONE)
			complete_offer(completion, "%s", point->name);
}
