/*
 * A player's site keeps every device that it has met, since panes point at them. Those that the
 * moment did not know yet wait among the removed ones.
 */
#include "backend/store/past.h"

static bool was_known(const struct device *device)
{
	if (device->pinned || device->heard || device->asked || device->frames ||
	    device->alarms.count || device->listings.count)
		return true;
	LIST_EACH (&device->points, const struct point, point)
		if (point->quality != QUALITY_NONE)
			return true;
	return !link_is_broker(device->link) && device->link->state != LINK_IDLE;
}

/* Moves those for which was_known() is `known`, and says whether there were any. */
static bool move(struct list *from, struct list *to, bool known)
{
	size_t before = from->count;
	size_t kept = 0;

	LIST_EACH (from, struct device, device) {
		if (!device->gone && was_known(device) == known)
			list_add(to, device);
		else
			from->items[kept++] = device;
	}
	from->count = kept;
	return kept < before;
}

static void bring_back(struct device *device)
{
	if (device->gone || !list_has(&device->site->removed_devices, device))
		return;
	list_remove(&device->site->removed_devices, device);
	list_add(&device->site->devices, device);
	device_touch(device);
}

static void on_notice(void *context, const struct notice *notice)
{
	struct site *site = context;

	if (notice->type == NOTICE_POINT) {
		bring_back(notice->point->device);
		return;
	}
	/* What waits holds nothing that a rewind must forget, and the state pins anew. */
	move(&site->removed_devices, &site->devices, true);
	LIST_EACH (&site->devices, struct device, device)
		device->pinned = false;
}

bool past_settle_devices(struct site *site)
{
	bool came = move(&site->removed_devices, &site->devices, true);

	site_unlisten(site, on_notice, site);
	site_listen(site, NOTICE_POINT | NOTICE_REWIND, on_notice, site);
	return move(&site->devices, &site->removed_devices, false) || came;
}
