#include "backend/core/device.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/loop/task.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

struct device *device_new(struct link *link, const struct kind *kind, const char *id)
{
	struct device *device = xcalloc(1, sizeof *device);

	device->site = link->site;
	device->link = link;
	device->kind = kind;
	device->defs = kind->points;
	device->id = xstrdup(id);
	device->options.parent = &link->options;
	device->state = xcalloc(1, kind->state_size);
	return device;
}

void device_prepare(struct device *device)
{
	if (device->ready)
		return;
	device->ready = true;
	device->stale_after = options_ms(&device->options, "stale_after");
	if (!link_is_broker(device->link))
		device->period = polling_period(device);
	if (device->kind->init)
		device->kind->init(device);
}

bool device_load(struct device *device, struct error *err)
{
	return !device->kind->load || device->kind->load(device, err);
}

struct turn *device_turn(struct device *device)
{
	return link_is_bus(device->link) ? &device->link->device->turn : &device->turn;
}

static void listing_free(void *item)
{
	struct listing *listing = item;

	cJSON_Delete(listing->rows);
	free(listing);
}

static void stop_timers(struct device *device)
{
	timer_stop(&device->ageing);
	timer_stop(&device->polling);
	timer_stop(&device->answering);
}

static void release(struct device *device)
{
	if (device->ready && device->kind->release)
		device->kind->release(device);
	device->ready = false;
	stop_timers(device);
	list_free(&device->listings, listing_free);
}

void device_forget(struct device *device)
{
	release(device);
	memset(device->state, 0, device->kind->state_size);
	LIST_EACH (&device->points, struct point, point)
		point_forget(point);
	device->heard = device->waited = device->period = device->asked = 0;
	device->frames = device->malformed = 0;
	device->unanswered = 0;
	device->silent = device->reports = false;
	device_prepare(device);
}

void device_retire(struct device *device)
{
	device->gone = true;
	stop_timers(device);
	alarms_drop(device->site, device);
	findings_drop(device->site, device);
	list_add(&device->site->removed_devices, device);
}

void device_free(void *item)
{
	struct device *device = item;

	release(device);
	list_free(&device->points, point_free);
	list_free(&device->tables, point_table_free);
	list_free(&device->requests, NULL);
	list_free(&device->alarms, NULL);
	list_free(&device->findings, NULL);
	list_free(&device->turn.waiting, NULL);
	map_free(&device->index);
	options_free(&device->options);
	free(device->state);
	free(device->name);
	free(device->id);
	free(device);
}

const char *device_label(const struct device *device)
{
	return device->name ? device->name : device->id;
}

enum health device_health(const struct device *device)
{
	if (device->link->state != LINK_UP)
		return HEALTH_OFFLINE;
	if (!device->heard)
		return HEALTH_WAITING;
	return device->silent ? HEALTH_SILENT : HEALTH_ONLINE;
}

const char *health_name(enum health health)
{
	static const char *const names[] = { N_("waiting"), N_("online"), N_("silent"),
					     N_("offline") };

	return names[health];
}

void device_summary(struct device *device, struct buffer *out)
{
	enum health health = device_health(device);
	size_t before = out->length;

	if (health == HEALTH_ONLINE && device->kind->summary)
		device->kind->summary(device, out);
	if (out->length == before)
		buffer_add_text(out, _(health_name(health)));
}

static int slashes(const char *text)
{
	int count = 0;

	for (; *text; text++)
		count += *text == '/';
	return count;
}

const struct kind *kind_of_id(const char *id)
{
	const char *colon = strchr(id, ':');
	char prefix[32] = { 0 };

	if (!colon || colon - id >= (int)sizeof prefix || strlen(id) > LIMIT_NAME)
		return NULL;
	const struct kind *kind = kind_find(memcpy(prefix, id, colon - id));

	if (!kind || !kind->id_form)
		return NULL;
	if (kind->on_demand ? text_has_control(id)
			    : slashes(id) != slashes(kind->id_form) || colon[1] == '/' ||
				      text_ends(id, "/"))
		return NULL;
	/* An id goes into topics, where + and # are wildcards. */
	if (!colon[1] || strpbrk(id, "+#"))
		return NULL;
	return utf8_valid(id, strlen(id)) ? kind : NULL;
}

bool link_admits(struct link *link, const char *id)
{
	LIST_EACH (link_patterns(link), char, pattern)
		if (!fnmatch(pattern, id, 0))
			return true;
	const struct kind *kind = kind_of_id(id);

	LIST_EACH (link_patterns(link), char, pattern)
		if (kind && kind->is_behind && kind->is_behind(link, id, pattern))
			return true;
	return false;
}

static void apply_declaration(struct device *device)
{
	LIST_EACH (&device->site->declarations, struct declaration, declared) {
		if (strcmp(declared->id, device->id) || !declaration_is_on(declared, device->link))
			continue;
		xreplace(&device->name, declared->name);
		options_copy(&device->options, &declared->options);
		device->pinned = true;
	}
}

static struct device *create(struct link *link, const char *id)
{
	const struct kind *kind = kind_of_id(id);

	if (!kind)
		return NULL;
	if (link->site->devices.count >= LIMIT_DEVICES) {
		finding_raise(link->device, &finding_limit, _("the site has more than %d devices"),
			      LIMIT_DEVICES);
		return NULL;
	}
	struct device *device = device_new(link, kind, id);

	apply_declaration(device);
	map_put(&link->devices, device->id, device);
	list_add(&link->site->devices, device);
	device_prepare(device);
	device_touch(device);
	polling_consider(device);
	return device;
}

struct device *device_open(struct link *link, const char *id, ...)
{
	char text[LIMIT_NAME + 2];
	va_list args;

	va_start(args, id);
	vsnprintf(text, sizeof text, id, args);
	va_end(args);
	struct device *device = device_find(link, text);

	return device || !link_admits(link, text) ? device : create(link, text);
}

struct device *device_open_parent(struct link *link, const char *id)
{
	struct device *device = device_find(link, id);

	return device ? device : create(link, id);
}

struct device *device_find(struct link *link, const char *id)
{
	return map_get(&link->devices, id);
}

void device_heard(struct device *device)
{
	const struct frame *frame = device->site->frame;

	if (!frame || !frame->retained)
		ageing_heard(device, frame ? frame->time : loop_now(device->site->loop));
}

void device_set_period(struct device *device, int64_t period)
{
	period = MIN(MAX(period, 0), 365 * DAY);
	if (period == device->period)
		return;
	device->period = period;
	/* Makes the timer look at every point again, under the new limit. */
	ageing_expect(device, loop_now(device->site->loop) - ageing_limit(device));
}

void device_touch(struct device *device)
{
	site_notify(device->site, &(struct notice){ .type = NOTICE_DEVICE, .device = device });
}

void device_set_listing(struct device *device, const char *name, cJSON *rows)
{
	struct listing *listing = (struct listing *)device_listing(device, name);

	if (!listing) {
		listing = xcalloc(1, sizeof *listing);
		list_add(&device->listings, listing);
	}
	if (listing->rows != rows)
		cJSON_Delete(listing->rows);
	secret_scrub_json(rows);
	*listing = (struct listing){ name, rows, loop_now(device->site->loop) };
	device_touch(device);
}

const struct listing *device_listing(const struct device *device, const char *name)
{
	LIST_EACH (&device->listings, struct listing, listing)
		if (!strcmp(listing->name, name))
			return listing;
	return NULL;
}

/* What waited is no answer to a later request, and shows no end of a pulse or a motion. */
static bool is_too_old(const struct request *request)
{
	const struct frame *frame = request->site->frame;
	bool in_motion =
		request->written && request->action && request->action->flags & ACTION_MUST_END;

	return frame && frame->waited &&
	       (request->ending || in_motion || request->started > frame->time - frame->waited);
}

void device_deliver(struct device *device, const void *message)
{
	struct list waiting = { 0 };

	/* A request that runs may end, or end another, so each is looked up again. */
	LIST_EACH (&device->requests, struct request, request)
		if (request->receiving && !is_too_old(request))
			list_add(&waiting, request);
	LIST_EACH (&waiting, struct request, request) {
		if (list_has(&device->requests, request) && request->receiving) {
			request->message = message;
			task_resume(request->task);
		}
	}
	list_free(&waiting, NULL);
}

const struct request *device_writing(const struct device *device, const char *point)
{
	LIST_EACH (&device->requests, struct request, request) {
		if (!request->passed || request->outcome)
			continue;
		if (!point || (request->point && !strcmp(request->point, point)) ||
		    (request->type == REQUEST_SET && request_arg(request, point)))
			return request;
	}
	return NULL;
}

void device_event(struct device *device, const char *what, cJSON *fields, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = secret_scrub(xvformat(format, args));
	va_end(args);
	secret_scrub_json(fields);
	site_notify(device->site, &(struct notice){ .type = NOTICE_EVENT,
						    .device = device,
						    .what = what,
						    .text = text,
						    .fields = fields });
	cJSON_Delete(fields);
	free(text);
}

void device_row(struct device *device, cJSON *row)
{
	secret_scrub_json(row);
	site_notify(device->site,
		    &(struct notice){ .type = NOTICE_ROW, .device = device, .fields = row });
	cJSON_Delete(row);
}
