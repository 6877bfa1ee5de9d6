#include "backend/core/point.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/limits.h"
#include "backend/util/payload.h"
#include "backend/util/text.h"

/* A device with fewer points is searched in order, which saves a map for each of many pumps. */
enum {
	INDEX_FROM = 48
};

struct point_note {
	char *label, *unit;
	bool secret;	     /* by its name */
	struct value actual; /* while point->value is masked */
};

/* Reports bring their keys in the same order each time, so the search starts after the last hit. */
static struct point *search(struct device *device, const char *name)
{
	size_t count = device->points.count;

	if (device->index.count)
		return map_get(&device->index, name);
	for (size_t tried = 0, at = device->next_point; tried < count; tried++, at++) {
		at = at < count ? at : 0;
		struct point *point = device->points.items[at];

		if (point->name == name || !strcmp(point->name, name)) {
			device->next_point = at + 1;
			return point;
		}
	}
	return NULL;
}

struct point *point_find(struct device *device, const char *name)
{
	struct point *point = search(device, name);

	return point && point->quality != QUALITY_NONE ? point : NULL;
}

struct point *point_good(struct device *device, const char *name)
{
	struct point *point = search(device, name);

	return point && point->quality == QUALITY_GOOD ? point : NULL;
}

static bool has_room(struct device *device, const char *name)
{
	if (strlen(name) > LIMIT_NAME)
		finding_raise(device, &finding_limit, _("a point's name is longer than %d bytes"),
			      LIMIT_NAME);
	else if (device->points.count >= LIMIT_DEVICE_POINTS)
		finding_raise(device, &finding_limit, _("the device has more than %d points"),
			      LIMIT_DEVICE_POINTS);
	else if (device->site->point_count >= LIMIT_POINTS)
		finding_raise(device, &finding_limit, _("the site has more than %d points"),
			      LIMIT_POINTS);
	else
		return true;
	return false;
}

static struct point_note *note_of(struct point *point)
{
	if (!point->note)
		point->note = xcalloc(1, sizeof *point->note);
	return point->note;
}

static struct point *create(struct device *device, const char *name)
{
	const struct point_def *def = point_table_row(device, name);
	bool shares_name = def->name && !strcmp(def->name, name);
	size_t size = shares_name ? 0 : strlen(name) + 1;
	struct point *point = xcalloc(1, sizeof *point + size);

	point->device = device;
	point->def = def;
	point->name = shares_name ? def->name : memcpy(point + 1, name, size);
	if (secret_name(name))
		note_of(point)->secret = true;
	list_add(&device->points, point);
	device->site->point_count++;
	if (device->points.count >= INDEX_FROM) {
		for (size_t i = device->index.count; i < device->points.count; i++) {
			struct point *each = device->points.items[i];

			map_put(&device->index, each->name, each);
		}
	}
	return point;
}

struct point *point_open(struct device *device, const char *name)
{
	struct point *point = search(device, name);

	return point || !has_room(device, name) ? point : create(device, name);
}

static void keep_value(struct point *point, const struct value *value)
{
	const char *old = point->value.type == VALUE_TEXT ? point->value.text : NULL;
	const char *text = point->changed ? NULL : old;

	if (point->changed && value->type == VALUE_TEXT) {
		size_t length = strnlen(value->text, LIMIT_TEXT + 1);

		if (length > LIMIT_TEXT)
			finding_raise(point->device, &finding_limit,
				      _("the text of %s is cut at %d bytes"), point->name,
				      LIMIT_TEXT);
		length = MIN(length, LIMIT_TEXT) + 1;
		text = text_copy(xcalloc(1, length), length, value->text);
	}
	if (point->changed)
		free((char *)old);
	point->value = *value;
	point->value.text = text;
}

bool point_is_masked(const struct point *point)
{
	return point->note && point->note->actual.type != VALUE_NONE;
}

const struct value *point_actual(const struct point *point)
{
	return point_is_masked(point) ? &point->note->actual : &point->value;
}

static void unmask(struct point *point)
{
	if (!point_is_masked(point))
		return;
	free((char *)point->value.text);
	point->value = point->note->actual;
	point->note->actual = value_none();
}

/* Masking it here, before any listener is told, keeps a secret out of all that shows a point. */
static void mask(struct point *point)
{
	const struct value *value = &point->value;
	bool is_text = value->type == VALUE_TEXT && value->text && *value->text;
	bool secret = (point->note && point->note->secret) || point->def->spec.type == SPEC_SECRET;
	struct buffer masked = { 0 };

	if (secret && (is_text || value->type == VALUE_NUMBER))
		buffer_add_text(&masked, SECRET_MASK);
	else if (!is_text || !secret_mask(&masked, value->text, strlen(value->text)))
		return;
	note_of(point)->actual = *value;
	point->value = value_text(buffer_take(&masked));
}

void point_store(struct point *point, const struct sample *sample)
{
	if (!point)
		return;
	struct device *device = point->device;
	struct site *site = device->site;
	const struct frame *frame = site->frame;
	int64_t now = frame ? frame->time : loop_now(site->loop);
	int64_t waited = frame ? frame->waited : 0;
	int64_t age = MAX(sample->age, waited);
	enum quality quality = sample->quality ? sample->quality : QUALITY_GOOD;
	bool never = point->quality == QUALITY_NONE;

	if (sample->value.type == VALUE_TEXT && payload_is_damaged(sample->value.text))
		quality = QUALITY_BAD;
	if (quality == QUALITY_RETAINED || (frame && frame->retained)) {
		if (!never && point->time && point->quality != QUALITY_RETAINED &&
		    point->quality != QUALITY_BAD)
			return;
		quality = quality == QUALITY_BAD ? quality : QUALITY_RETAINED;
	}
	if (quality == QUALITY_GOOD && age > 0 &&
	    (point->def->flags & (POINT_ON_CHANGE | POINT_NOT_LIVE) ? waited : age) >=
		    ageing_limit(device))
		quality = QUALITY_STALE;
	point->changed = never || !value_equal(point_actual(point), &sample->value);
	bool differs = point->changed && !never;
	struct sample before = { point->value, point->quality, point->device_time,
				 now - point->time };
	char *old_text =
		differs && before.value.type == VALUE_TEXT ? xstrdup(before.value.text) : NULL;

	before.value.text = old_text;
	if (point->note)
		unmask(point);
	keep_value(point, &sample->value);
	if (point->note || sample->value.type == VALUE_TEXT || point->def->spec.type == SPEC_SECRET)
		mask(point);
	point->quality = quality;
	point->time = now - age;
	point->device_time = sample->device_time;
	point->serial = ++site->serial;
	if (quality == QUALITY_GOOD && (age > 0 || !device->ageing.slot))
		ageing_expect(device, point->time);
	site_notify(site, &(struct notice){ .type = NOTICE_POINT,
					    .device = device,
					    .point = point,
					    .before = differs ? &before : NULL });
	if (old_text)
		free(old_text);
}

void point_update(struct device *device, struct value value, const char *name, ...)
{
	char text[LIMIT_NAME + 2];
	va_list args;

	va_start(args, name);
	vsnprintf(text, sizeof text, name, args);
	va_end(args);
	point_store(point_open(device, text), &(struct sample){ .value = value });
}

void point_degrade(struct point *point, enum quality quality)
{
	if (!point || point->quality == QUALITY_NONE)
		return;
	if (point->quality == quality)
		return;
	point->quality = quality;
	point->changed = false;
	site_notify(point->device->site, &(struct notice){ .type = NOTICE_QUALITY,
							   .device = point->device,
							   .point = point });
}

static void keep_note(char **slot, const char *text)
{
	char cut[LIMIT_NAME];

	if (text)
		xreplace(slot, text_copy(cut, sizeof cut, text));
}

void point_annotate(struct point *point, const char *label, const char *unit)
{
	if (!point)
		return;
	keep_note(&note_of(point)->label, label);
	keep_note(&point->note->unit, unit);
}

const char *point_label(const struct point *point)
{
	if (point->note && point->note->label && *point->note->label)
		return point->note->label;
	return point->def->label ? _(point->def->label) : point->name;
}

const char *point_unit(const struct point *point)
{
	if (point->note && point->note->unit)
		return point->note->unit;
	return point->def->unit ? point->def->unit : "";
}

int64_t point_age(const struct point *point)
{
	return loop_now(point->device->site->loop) - point->time;
}

const char *quality_name(enum quality quality)
{
	static const char *const names[] = { N_("none"),     N_("good"), N_("stale"),
					     N_("retained"), N_("bad"),	 N_("offline") };

	return names[quality];
}

bool point_def_matches(const struct point_def *def, const char *name, int *number)
{
	int found = 0;

	for (const char *pattern = def->name; *pattern; pattern++) {
		if (*pattern != '#') {
			if (*name++ != *pattern)
				return false;
			continue;
		}
		size_t digits = strspn(name, "0123456789");

		if (!digits || digits > 9 || (digits > 1 && *name == '0'))
			return false;
		found = (int)strtol(name, NULL, 10);
		name += digits;
	}
	if (number && !*name)
		*number = found;
	return !*name;
}

void point_forget(struct point *point)
{
	unmask(point);
	if (point->value.type == VALUE_TEXT)
		free((char *)point->value.text);
	point->value = value_none();
	point->quality = QUALITY_NONE;
	point->device_time = 0;
}

void point_free(void *item)
{
	struct point *point = item;

	point_forget(point);
	if (point->note) {
		free(point->note->label);
		free(point->note->unit);
	}
	free(point->note);
	free(point);
}
