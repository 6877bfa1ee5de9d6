#include "backend/commission/put_back.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/procedure.h"
#include "backend/site/select.h"

#define JOURNAL_WAIT (3 * SECOND)

REGISTRY(halts, struct halt);

void put_back_free(void *item)
{
	struct put_back *put_back = item;

	cJSON_Delete(put_back->values);
	free(put_back);
}

static struct put_back *find(const struct list *put_backs, const struct device *device)
{
	LIST_EACH (put_backs, struct put_back, put_back)
		if (put_back->device == device)
			return put_back;
	return NULL;
}

static struct put_back *put_back_of(struct list *put_backs, struct device *device)
{
	struct put_back *put_back = find(put_backs, device);

	if (put_back)
		return put_back;
	put_back = xcalloc(1, sizeof *put_back);
	put_back->device = device;
	put_back->values = cJSON_CreateObject();
	list_add(put_backs, put_back);
	return put_back;
}

static void format_values(struct buffer *out, const struct put_back *put_back)
{
	const cJSON *value;

	cJSON_ArrayForEach (value, put_back->values)
		buffer_printf(out, "%s%s=%s", value == put_back->values->child ? "" : " ",
			      value->string, value->valuestring);
}

void put_backs_format(struct buffer *out, const struct list *put_backs)
{
	LIST_EACH (put_backs, struct put_back, put_back) {
		buffer_printf(out, "%s%s ", put_back_at ? ", " : "",
			      device_label(put_back->device));
		format_values(out, put_back);
	}
}

static void update_alarm(const struct put_back *put_back)
{
	struct device *device = put_back->device;
	struct buffer values = { 0 };

	format_values(&values, put_back);
	if (!put_back->values->child)
		alarm_clear(device->site, device, PUT_BACK_ALARM);
	else if (put_back->owed)
		alarm_raise(
			device->site, device, PUT_BACK_ALARM,
			put_back->halted
				? _("A sequence left %s changed; it was found with %s. Putting that back may start equipment, so look first.")
				: _("A sequence left %s changed, and what it started may still be running. It was found with %s."),
			device_label(device), values.data);
	buffer_free(&values);
}

/* Frees a put-back that has nothing left. */
static void record(struct list *put_backs, struct put_back *put_back)
{
	cJSON *fields = cJSON_CreateObject();
	struct buffer text = { 0 };

	format_values(&text, put_back);
	cJSON_AddItemReferenceToObject(fields, "values", put_back->values);
	if (put_back->owed || put_back->of_sequence)
		cJSON_AddTrueToObject(fields, "owed");
	if (put_back->halted)
		cJSON_AddTrueToObject(fields, "halted");
	journal_add(put_back->device->site->journal,
		    &(struct journal_entry){ .kind = JOURNAL_PUT_BACK,
					     .device = put_back->device,
					     .state = put_back->values->child ? "open" : "settled",
					     .text = buffer_text(&text),
					     .fields = fields,
					     .subject = device_label(put_back->device),
					     .replaces = true });
	cJSON_Delete(fields);
	buffer_free(&text);
	update_alarm(put_back);
	if (!put_back->values->child) {
		list_remove(put_backs, put_back);
		put_back_free(put_back);
	}
}

/* Asks for the named points, or with none for the live values. */
static bool read_points(struct device *device, const struct list *names,
			const struct runner *runner, struct error *err)
{
	struct request *request =
		request_new_get(device, (int)names->count, (char **)names->items, err);
	struct list requests = { 0 };

	if (!request)
		return false;
	list_add(&requests, request);
	runner->ask(runner->context, &requests);
	bool good = request->outcome == OUTCOME_ANSWERED ||
		    fail(err, ERR_LINK, _("%s could not be read: %s"), device_label(device),
			 request->detail ? request->detail : "");

	list_free(&requests, request_free);
	return good;
}

/* The point's value as text for the caller to free, or NULL unless it is good. */
static char *present(struct device *device, const char *name)
{
	const struct point *point = point_good(device, name);
	struct buffer text = { 0 };

	if (!point || point->value.type == VALUE_NONE)
		return NULL;
	value_format(&text, &point->value);
	return buffer_take(&text);
}

static bool is_back(const struct put_back *put_back, const cJSON *value)
{
	char *text = present(put_back->device, value->string);
	bool back = text && !strcmp(text, value->valuestring);

	free(text);
	return back;
}

/* What a timer moved beside an action's one point is none of ours to put back. */
static void drop_bystanders(struct put_back *put_back, int first, const char *point)
{
	cJSON *next;

	for (cJSON *value = cJSON_GetArrayItem(put_back->values, first); value; value = next) {
		next = value->next;
		if (strcmp(value->string, point))
			cJSON_Delete(cJSON_DetachItemViaPointer(put_back->values, value));
	}
}

/* Drops the points that are as they were, from the one at `first` on. */
static void drop_restored(struct put_back *put_back, int first, bool all)
{
	cJSON *next;

	for (cJSON *value = cJSON_GetArrayItem(put_back->values, first); value; value = next) {
		next = value->next;
		if (all || is_back(put_back, value))
			cJSON_Delete(cJSON_DetachItemViaPointer(put_back->values, value));
	}
}

static bool has_outputs(const struct device *device)
{
	for (const struct point_def *def = device->defs; def && def->name; def++)
		if (is_output(device->kind, def))
			return true;
	return false;
}

/* Reads and names what the requests may change: a set's own points, or an action's outputs. */
static bool read_targets(const struct list *requests, struct list *names,
			 const struct runner *runner, struct error *err)
{
	const struct request *first = requests->items[0];
	struct device *device = first->device;

	LIST_EACH (requests, struct request, request)
		LIST_EACH (&request->args, struct argument, argument)
			if (argument->def)
				list_add(names, argument->name);
	for (const struct point_def *def = device->defs; first->action && def && def->name; def++)
		if (def->flags & POINT_OUTPUT && def->flags & POINT_NOT_LIVE)
			list_add(names, (void *)def->name);
	if (names->count && !read_points(device, names, runner, err))
		return false;
	LIST_EACH (names, char, name)
		if (!point_good(device, name) || point_is_masked(point_good(device, name)))
			return fail(err, ERR_DATA, _("%s has no good value to put back afterwards"),
				    name);
	if (!first->action || names->count || !has_outputs(device))
		return true;
	if (!read_points(device, &(struct list){ 0 }, runner, err))
		return false;
	LIST_EACH (&device->points, struct point, point)
		if (is_output(device->kind, point->def))
			list_add(names, (void *)point->name);
	return true;
}

static void note_as_found(struct put_back *put_back, const struct list *names)
{
	LIST_EACH (names, char, name) {
		char *text = present(put_back->device, name);

		/* What an open put-back holds is the older, and so the true, state as found. */
		if (text && !cJSON_GetObjectItemCaseSensitive(put_back->values, name))
			cJSON_AddStringToObject(put_back->values, name, text);
		free(text);
	}
}

bool put_backs_preview(struct list *preview, const struct list *put_backs,
		       const struct list *requests, const struct runner *runner, struct error *err)
{
	struct device *device = ((const struct request *)requests->items[0])->device;
	const struct put_back *older = find(put_backs, device);
	struct list names = { 0 };
	bool good = read_targets(requests, &names, runner, err);

	if (older && !find(preview, device))
		for (const cJSON *value = older->values->child; value; value = value->next)
			cJSON_AddStringToObject(put_back_of(preview, device)->values, value->string,
						value->valuestring);
	if (good && names.count)
		note_as_found(put_back_of(preview, device), &names);
	list_free(&names, NULL);
	return good;
}

bool put_backs_prepare(struct list *put_backs, const struct list *requests,
		       const struct runner *runner, struct error *err)
{
	const struct request *first = requests->items[0];
	struct device *device = first->device;
	struct list names = { 0 };

	if (guard_forbids(runner->client, device))
		return fail(err, ERR_USAGE, "%s", guard_forbids(runner->client, device));
	if (!read_targets(requests, &names, runner, err)) {
		list_free(&names, NULL);
		return false;
	}
	struct put_back *put_back = put_back_of(put_backs, device);
	int older = cJSON_GetArraySize(put_back->values);

	put_back->of_sequence = runner->is_sequence;
	put_back->halted = false;
	note_as_found(put_back, &names);
	list_free(&names, NULL);
	record(put_backs, put_back);
	journal_sync(device->site->journal, JOURNAL_WAIT);
	runner->write(runner->context, requests);
	put_back = put_back_of(put_backs, device);
	if (first->action && first->point)
		drop_bystanders(put_back, older, first->point);
	/* After any other outcome the device may yet move, so everything stays owed. */
	if (!first->written || (requests->count == 1 && first->outcome == OUTCOME_CONFIRMED))
		drop_restored(put_back, older, !first->written);
	record(put_backs, put_back);
	return first->written || fail(err, ERR_LINK, _("The action was not run: %s"),
				      first->detail ? first->detail : "");
}

static bool read_put_back(const struct put_back *put_back, const struct runner *runner,
			  struct error *err)
{
	struct list names = { 0 };
	const cJSON *value;

	cJSON_ArrayForEach (value, put_back->values)
		list_add(&names, value->string);
	bool good = read_points(put_back->device, &names, runner, err);

	list_free(&names, NULL);
	return good;
}

static bool restore(struct put_back *put_back, const struct runner *runner, struct error *err)
{
	struct list requests = { 0 };
	const cJSON *value;
	bool possible = true;

	if (!read_put_back(put_back, runner, err))
		return false;
	drop_restored(put_back, 0, false);
	cJSON_ArrayForEach (value, put_back->values)
		possible &= requests_add_undoing(put_back->device, value->string,
						 value->valuestring, &requests, err);
	if (requests.count) {
		runner->write(runner->context, &requests);
		drop_restored(put_back, 0, false);
	}
	const char *detail = "";

	LIST_EACH (&requests, struct request, request)
		detail = request->detail ? request->detail : detail;
	if (possible && put_back->values->child)
		possible = fail(err, ERR_LINK, _("%s was not put back: %s"),
				device_label(put_back->device), detail);
	list_free(&requests, request_free);
	return possible;
}

bool put_backs_run_on(struct list *put_backs, struct device *device, const struct runner *runner,
		      struct error *err)
{
	struct put_back *put_back = find(put_backs, device);
	bool good = !put_back || restore(put_back, runner, err);

	if (put_back)
		record(put_backs, put_back);
	return good;
}

bool put_backs_run(struct list *put_backs, bool owed_too, const struct runner *runner,
		   struct error *err)
{
	bool good = true;

	for (size_t i = put_backs->count; i--;) {
		const struct put_back *put_back = put_backs->items[i];

		if (owed_too || !put_back->owed)
			good &= put_backs_run_on(put_backs, put_back->device, runner, err);
	}
	return good;
}

bool put_backs_owed(const struct list *put_backs, const struct device *device)
{
	return find(put_backs, device) && find(put_backs, device)->owed;
}

/* A point that cannot be read may be anything, and so gets its halt. */
static void add_halt(struct device *device, const cJSON *value, bool read, struct list *requests)
{
	const struct point *point = point_find(device, value->string);
	char *now = read ? present(device, value->string) : NULL;

	if (point && point->value.type == VALUE_BOOL && !strcmp(value->valuestring, "off") &&
	    point->def->flags & POINT_WRITABLE)
		requests_add_undoing(device, value->string, value->valuestring, requests, NULL);
	REGISTRY_EACH (halts, struct halt, each) {
		const struct halt *halt = *each;
		struct request *request = NULL;

		if (!strcmp(halt->point, value->string) &&
		    strcmp(halt->moving, value->valuestring) &&
		    (!now || !strcmp(halt->moving, now)))
			request = request_new_action(device, halt->action, 0, NULL, NULL);
		if (request)
			list_add(requests, request);
	}
	free(now);
}

bool put_backs_halt(struct list *put_backs, struct device *device, const struct runner *runner)
{
	struct put_back *put_back = find(put_backs, device);
	struct list requests = { 0 };
	const cJSON *value;
	bool halted = true;

	if (!put_back)
		return true;
	bool read = read_put_back(put_back, runner, NULL);

	if (read)
		drop_restored(put_back, 0, false);
	cJSON_ArrayForEach (value, put_back->values)
		add_halt(device, value, read, &requests);
	runner->write(runner->context, &requests);
	LIST_EACH (&requests, struct request, request)
		halted &= !outcome_status(request->outcome);
	if (requests.count && read_put_back(put_back, runner, NULL))
		drop_restored(put_back, 0, false);
	list_free(&requests, request_free);
	put_back->halted = halted;
	record(put_backs, put_back);
	return halted;
}

const struct alarm *put_backs_alarm(struct list *put_backs, struct device *device)
{
	struct put_back *put_back = find(put_backs, device);

	if (!put_back)
		return NULL;
	put_back->owed = true;
	record(put_backs, put_back);
	return alarm_find(device->site, device, PUT_BACK_ALARM);
}

void put_backs_settle_seen(struct list *put_backs, struct device *device)
{
	struct put_back *put_back = find(put_backs, device);
	const struct alarm *alarm = alarm_find(device->site, device, PUT_BACK_ALARM);
	const cJSON *value;

	if (!put_back || !alarm || !alarm->active)
		return;
	cJSON_ArrayForEach (value, put_back->values)
		if (!is_back(put_back, value))
			return;
	drop_restored(put_back, 0, true);
	record(put_backs, put_back);
}

void put_backs_drop(struct list *put_backs)
{
	while (put_backs->count) {
		drop_restored(put_backs->items[0], 0, true);
		record(put_backs, put_backs->items[0]);
	}
}

static void recall(struct list *put_backs, struct site *site, const cJSON *entry)
{
	const char *label = json_string(entry, "device");
	struct list devices = { 0 };
	const cJSON *value;

	if (label && site_select(site, label, SELECT_WRITE, &devices, NULL) && devices.count == 1 &&
	    !find(put_backs, devices.items[0]))
		cJSON_ArrayForEach (value, json_get(entry, "values"))
			if (value->string && cJSON_IsString(value))
				cJSON_AddStringToObject(
					put_back_of(put_backs, devices.items[0])->values,
					value->string, value->valuestring);
	struct put_back *put_back = devices.count ? find(put_backs, devices.items[0]) : NULL;

	if (put_back && cJSON_IsTrue(json_get(entry, "owed"))) {
		put_back->owed = true;
		put_back->halted = cJSON_IsTrue(json_get(entry, "halted"));
		update_alarm(put_back);
	}
	list_free(&devices, NULL);
}

struct journal_filter put_backs_filter(const struct site *site)
{
	struct journal_filter filter = site_history(site, JOURNAL_PUT_BACK);

	filter.state = "open";
	filter.origin = journal_origin(site);
	return filter;
}

void put_backs_take_up(struct list *put_backs, struct site *site, const cJSON *entries)
{
	const cJSON *entry;

	cJSON_ArrayForEach (entry, entries)
		recall(put_backs, site, entry);
}

void put_backs_recall(struct list *put_backs, struct site *site)
{
	struct journal_filter filter = put_backs_filter(site);
	cJSON *entries = journal_read(site->journal, &filter, NULL);

	put_backs_take_up(put_backs, site, entries);
	cJSON_Delete(entries);
}
