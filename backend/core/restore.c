#include "backend/core/restore.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

enum {
	MOST_NAMES = 256 /* of one device's listings, or of its findings */
};

struct device *restore_device(struct link *link, const char *id)
{
	struct device *device = !id		       ? link->device
				: link_is_broker(link) ? device_open_parent(link, id)
						       : device_find(link, id);

	if (device)
		device_prepare(device);
	return device;
}

void restore_point(struct point *point, const struct sample *sample)
{
	char cut[LIMIT_TEXT + 1];

	point_forget(point);
	point->value = sample->value;
	if (sample->value.type == VALUE_TEXT)
		point->value.text = xstrdup(text_copy(cut, sizeof cut, sample->value.text));
	point->quality = sample->quality;
	point->changed = false;
	point->time = loop_now(point->device->site->loop) - sample->age;
	point->device_time = sample->device_time;
	point->serial = ++point->device->site->serial;
}

/* A constant name is not to be had, so a copy lies behind the listing. */
void restore_listing(struct device *device, const char *name, cJSON *rows, int64_t age)
{
	struct listing *listing = (struct listing *)device_listing(device, name);
	size_t size = strlen(name) + 1;

	if (!listing && device->listings.count >= MOST_NAMES) {
		cJSON_Delete(rows);
		return;
	}
	if (!listing) {
		listing = xcalloc(1, sizeof *listing + size);
		listing->name = memcpy(listing + 1, name, size);
		list_add(&device->listings, listing);
	}
	cJSON_Delete(listing->rows);
	listing->rows = rows;
	listing->time = loop_now(device->site->loop) - age;
}

static void keep_text(char **slot, const char *text)
{
	char cut[LIMIT_MESSAGE];

	xreplace(slot, text_copy(cut, sizeof cut, text));
}

struct alarm *restore_alarm(struct site *site, struct device *device, const char *name,
			    const char *text)
{
	struct alarm *alarm = alarm_find(site, device, name);

	if (!alarm && site->alarms.count < LIMIT_ALARMS)
		alarm = alarm_new(site, device, name);
	if (alarm)
		keep_text(&alarm->text, text);
	return alarm;
}

struct finding *restore_finding(struct device *device, const struct finding_def *def,
				const char *text)
{
	struct finding *known = finding_find(device, def->name);

	if (!known && device->findings.count >= MOST_NAMES)
		return NULL;
	if (!known) {
		struct {
			struct finding finding;
			struct finding_def def;
			char name[LIMIT_NAME], advice[LIMIT_MESSAGE];
		} *whole = xcalloc(1, sizeof *whole);

		whole->def.name = text_copy(whole->name, sizeof whole->name, def->name);
		whole->def.advice = text_copy(whole->advice, sizeof whole->advice, def->advice);
		known = &whole->finding;
		*known = (struct finding){ .def = &whole->def, .device = device };
		list_add(&device->findings, known);
		list_add(&device->site->findings, known);
	}
	keep_text(&known->text, text);
	return known;
}

void restore_finish(struct device *device)
{
	struct site *site = device->site;

	ageing_expect(device, loop_now(site->loop) - ageing_limit(device));
	LIST_EACH (&device->points, struct point, point)
		if (point->quality != QUALITY_NONE)
			site_notify(site, &(struct notice){ .type = NOTICE_POINT,
							    .device = device,
							    .point = point });
	if (!link_is_shared(device->link) || device != device->link->device)
		device_touch(device);
}

static void keep_link(struct memo *memo, struct link *link)
{
	memo_time(memo, "link_since", &link->since);
	memo_flag(memo, "was_up", &link->was_up);
	MEMO_NUMBER(memo, "failures", link->failures, 0, INT16_MAX);
	MEMO_NUMBER(memo, "short_lives", link->short_lives, 0, INT16_MAX);
}

static void keep_device(struct memo *memo)
{
	struct device *device = memo->device;

	memo_time(memo, "heard", &device->heard);
	memo_time(memo, "asked", &device->asked);
	MEMO_NUMBER(memo, "awaited", device->awaited, 0, INT16_MAX);
	MEMO_NUMBER(memo, "waited", device->waited, 0, 365 * DAY);
	MEMO_NUMBER(memo, "period", device->period, 0, 365 * DAY);
	MEMO_NUMBER(memo, "frames", device->frames, 0, MEMO_MOST);
	MEMO_NUMBER(memo, "malformed", device->malformed, 0, MEMO_MOST);
	memo_flag(memo, "pinned", &device->pinned);
	memo_flag(memo, "reports", &device->reports);
	memo_flag(memo, "silent", &device->silent);
	if (device == device->link->device)
		keep_link(memo, device->link);
}

static const struct memory device_memory = { NULL, keep_device };
REGISTER(memories, device_memory);
