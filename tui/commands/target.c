#include "tui/commands/target.h"

#include <stdlib.h>
#include <string.h>

#include "backend/site/select.h"

/* A stop must also reach the device under the cursor, whatever is marked. */
static void add_meant(const struct call *call, struct device *selected, struct list *devices)
{
	const struct action_def *action =
		call->argc ? kind_action(selected->kind, call->argv[0]) : NULL;

	LIST_EACH (&call->marked, struct device, device)
		list_add(devices, device);
	if (!call->marked.count ||
	    (action && action->risk == RISK_STOP && !list_has(devices, selected)))
		list_add(devices, selected);
}

int target_select(struct call *call, target_test *suits, bool write, struct list *devices)
{
	const char *first = call->argv[0];
	struct device *selected = call->selected && !call->selected->gone ? call->selected : NULL;

	/* A value may hold the signs of a pattern, but no name holds an = sign. */
	if (selected && (!first || (suits(selected, first) &&
				    (strcspn(first, "=") < strcspn(first, "*?[") ||
				     !site_knows(call->site, first)) &&
				    !site_find_link(call->site, first)))) {
		add_meant(call, selected, devices);
		return 0;
	}
	if (first)
		return call_select(call, first, write, devices) ? 1 : -1;
	call_fail(call, STATUS_USAGE, _("too few arguments; write: %s %s"), call->command->name,
		  call->command->usage);
	return -1;
}

struct device *target_of_completion(struct completion *completion, int *used)
{
	*used = completion->argc && site_knows(completion->site, completion->argv[0]);
	if (!*used)
		return completion->selected;
	LIST_EACH (&completion->site->devices, struct device, device)
		if (device_matches(device, completion->argv[0]))
			return device;
	return NULL;
}

void target_offer_points(struct completion *completion, struct device *device, unsigned flags,
			 const char *suffix)
{
	LIST_EACH (&device->points, struct point, point)
		if (point->quality != QUALITY_NONE && (point->def->flags & flags) == flags)
			complete_offer(completion, "%s%s", point->name, suffix);
	for (const struct point_def *def = device->defs; def && def->name; def++)
		if (!strchr(def->name, '#') && (def->flags & flags) == flags)
			complete_offer(completion, "%s%s", def->name, suffix);
}

void target_offer_values(struct completion *completion, const char *prefix, const struct spec *spec)
{
	struct list words = { 0 };

	spec_complete(spec, &words);
	LIST_EACH (&words, char, word)
		complete_offer(completion, "%s%s", prefix, word);
	completion->files |= spec->type == SPEC_FILE;
	list_free(&words, free);
}
