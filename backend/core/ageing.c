/* Turns values stale and devices silent. Each device has one timer, set for its next expiry. */
#include "backend/core/internal.h"

#define DEFAULT_LIMIT (15 * MINUTE)
#define JITTER SECOND

int64_t ageing_limit(const struct device *device)
{
	if (device->stale_after)
		return device->stale_after;
	return device->period ? 3 * device->period + JITTER : DEFAULT_LIMIT;
}

static void fall_silent(struct device *device, int64_t now)
{
	device->silent = true;
	/* Reports that waited for us are no fault of the device. */
	if (device->reports && !device->waited && !backlog_waited(device->link) &&
	    (device->period || device->stale_after) && link_is_broker(device->link))
		finding_raise(device, &finding_stopped_reporting, _("no report for %s"),
			      clock_age(now - device->heard).text);
	device_touch(device);
}

static void expire(void *context)
{
	struct device *device = context;
	int64_t now = loop_now(device->site->loop);
	int64_t oldest_fresh = now - ageing_limit(device);
	int64_t next = FOREVER;

	LIST_EACH (&device->points, struct point, point) {
		bool with_device = point->def->flags & (POINT_ON_CHANGE | POINT_NOT_LIVE);
		int64_t time = with_device ? MAX(point->time, device->heard) : point->time;

		if (point->quality != QUALITY_GOOD)
			continue;
		if (time > oldest_fresh)
			next = MIN(next, time);
		else
			point_degrade(point, QUALITY_STALE);
	}
	if (device->heard > oldest_fresh)
		next = MIN(next, device->heard);
	else if (device->heard && !device->silent && device->link->state == LINK_UP)
		fall_silent(device, now);
	if (next != FOREVER)
		ageing_expect(device, next);
}

void ageing_expect(struct device *device, int64_t time)
{
	int64_t due = time + ageing_limit(device);
	struct loop *loop = device->site->loop;

	if (!device->gone && (!timer_running(&device->ageing) || due < device->ageing.due))
		timer_start(&device->ageing, loop, due - loop_now(loop), expire, device);
}

void ageing_heard(struct device *device, int64_t now)
{
	const struct frame *frame = device->site->frame;
	bool news = device->silent || !device->heard;

	device->waited = frame ? frame->waited : 0;
	if (device->silent && device->waited >= ageing_limit(device))
		return;
	/* One that comes back by itself is polled at once, as after a reconnection. */
	if (device->silent && !device->poll_running) {
		device->polled = 0;
		polling_consider(device);
	}
	device->heard = MAX(device->heard, now - device->waited);
	device->silent = false;
	ageing_expect(device, device->heard);
	/* Its stale points stay so, since a change during the silence may have been missed. */
	if (news)
		device_touch(device);
}

/* After a break nothing is good until it is received again. Retained values were never current. */
void ageing_link_changed(struct device *device, bool up)
{
	LIST_EACH (&device->points, struct point, point) {
		if (!up && point->quality != QUALITY_RETAINED)
			point_degrade(point, QUALITY_OFFLINE);
		else if (point->quality == QUALITY_OFFLINE)
			point_degrade(point, QUALITY_STALE);
	}
	if (!up && device->heard) {
		device->silent = true;
		timer_stop(&device->ageing);
	}
}
