#include "backend/commission/put_back.h"

#include <stdlib.h>
#include <string.h>

#define JOURNAL_WAIT (3 * SECOND)

void debt_free(void *item)
{
	struct debt *debt = item;

	cJSON_Delete(debt->values);
	free(debt);
}

static struct debt *debt_of(struct list *debts, struct device *device)
{
	LIST_EACH (debts, struct debt, debt)
		if (debt->device == device)
			return debt;
	struct debt *debt = xcalloc(1, sizeof *debt);

	debt->device = device;
	debt->values = cJSON_CreateObject();
	list_add(debts, debt);
	return debt;
}

static void format_values(struct buffer *out, const struct debt *debt)
{
	const cJSON *value;

	cJSON_ArrayForEach (value, debt->values)
		buffer_printf(out, "%s%s=%s", value == debt->values->child ? "" : " ",
			      value->string, value->valuestring);
}

void debts_format(struct buffer *out, const struct list *debts)
{
	LIST_EACH (debts, struct debt, debt) {
		buffer_printf(out, "%s%s ", debt_at ? ", " : "", device_label(debt->device));
		format_values(out, debt);
	}
}

/* Frees a debt that has nothing left. */
static void record(struct list *debts, struct debt *debt)
{
	cJSON *fields = cJSON_CreateObject();
	struct buffer text = { 0 };

	format_values(&text, debt);
	cJSON_AddItemReferenceToObject(fields, "values", debt->values);
	journal_add(debt->device->site->journal,
		    &(struct journal_entry){ .kind = JOURNAL_DEBT,
					     .device = debt->device,
					     .state = debt->values->child ? "open" : "settled",
					     .text = buffer_text(&text),
					     .fields = fields,
					     .subject = device_label(debt->device),
					     .replaces = true });
	cJSON_Delete(fields);
	buffer_free(&text);
	if (!debt->values->child) {
		list_remove(debts, debt);
		debt_free(debt);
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

static bool is_back(const struct debt *debt, const cJSON *value)
{
	char *text = present(debt->device, value->string);
	bool back = text && !strcmp(text, value->valuestring);

	free(text);
	return back;
}

/* What a timer moved beside an action's one point is none of ours to put back. */
static void drop_bystanders(struct debt *debt, int first, const char *point)
{
	cJSON *next;

	for (cJSON *value = cJSON_GetArrayItem(debt->values, first); value; value = next) {
		next = value->next;
		if (strcmp(value->string, point))
			cJSON_Delete(cJSON_DetachItemViaPointer(debt->values, value));
	}
}

/* Drops the points that are as they were, from the one at `first` on. */
static void drop_paid(struct debt *debt, int first, bool all)
{
	cJSON *next;

	for (cJSON *value = cJSON_GetArrayItem(debt->values, first); value; value = next) {
		next = value->next;
		if (all || is_back(debt, value))
			cJSON_Delete(cJSON_DetachItemViaPointer(debt->values, value));
	}
}

static bool has_outputs(const struct kind *kind)
{
	for (const struct point_def *def = kind->points; def && def->name; def++)
		if (is_output(kind, def))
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
	for (const struct point_def *def = device->kind->points; first->action && def && def->name;
	     def++)
		if (def->flags & POINT_OUTPUT && def->flags & POINT_NOT_LIVE)
			list_add(names, (void *)def->name);
	if (names->count && !read_points(device, names, runner, err))
		return false;
	LIST_EACH (names, char, name)
		if (!point_good(device, name))
			return fail(err, ERR_DATA, _("%s has no good value to put back afterwards"),
				    name);
	if (!first->action || names->count || !has_outputs(device->kind))
		return true;
	if (!read_points(device, &(struct list){ 0 }, runner, err))
		return false;
	LIST_EACH (&device->points, struct point, point)
		if (is_output(device->kind, point->def))
			list_add(names, (void *)point->name);
	return true;
}

static void owe(struct debt *debt, const struct list *names)
{
	LIST_EACH (names, char, name) {
		char *text = present(debt->device, name);

		/* What an unpaid debt holds is the older, and so the true, state as found. */
		if (text && !cJSON_GetObjectItemCaseSensitive(debt->values, name))
			cJSON_AddStringToObject(debt->values, name, text);
		free(text);
	}
}

bool debt_incur(struct list *debts, const struct list *requests, const struct runner *runner,
		struct error *err)
{
	const struct request *first = requests->items[0];
	struct device *device = first->device;
	struct list names = { 0 };

	if (guard_forbids(device))
		return fail(err, ERR_USAGE, "%s", guard_forbids(device));
	if (!read_targets(requests, &names, runner, err)) {
		list_free(&names, NULL);
		return false;
	}
	struct debt *debt = debt_of(debts, device);
	int older = cJSON_GetArraySize(debt->values);

	owe(debt, &names);
	list_free(&names, NULL);
	record(debts, debt);
	journal_sync(device->site->journal, JOURNAL_WAIT);
	runner->write(runner->context, requests);
	debt = debt_of(debts, device);
	if (first->action && first->point)
		drop_bystanders(debt, older, first->point);
	/* After any other outcome the device may yet move, so everything stays owed. */
	if (!first->written || (requests->count == 1 && first->outcome == OUTCOME_CONFIRMED))
		drop_paid(debt, older, !first->written);
	record(debts, debt);
	return first->written || fail(err, ERR_LINK, _("The action was not run: %s"),
				      first->detail ? first->detail : "");
}

static bool read_debt(const struct debt *debt, const struct runner *runner, struct error *err)
{
	struct list names = { 0 };
	const cJSON *value;

	cJSON_ArrayForEach (value, debt->values)
		list_add(&names, value->string);
	bool good = read_points(debt->device, &names, runner, err);

	list_free(&names, NULL);
	return good;
}

static bool pay(struct debt *debt, const struct runner *runner, struct error *err)
{
	struct list requests = { 0 };
	const cJSON *value;
	bool possible = true;

	if (!read_debt(debt, runner, err))
		return false;
	drop_paid(debt, 0, false);
	cJSON_ArrayForEach (value, debt->values)
		possible &= requests_add_undoing(debt->device, value->string, value->valuestring,
						 &requests, err);
	if (requests.count) {
		runner->write(runner->context, &requests);
		drop_paid(debt, 0, false);
	}
	const char *detail = "";

	LIST_EACH (&requests, struct request, request)
		detail = request->detail ? request->detail : detail;
	if (possible && debt->values->child)
		possible = fail(err, ERR_LINK, _("%s was not put back: %s"),
				device_label(debt->device), detail);
	list_free(&requests, request_free);
	return possible;
}

bool debts_pay(struct list *debts, const struct runner *runner, struct error *err)
{
	bool good = true;

	for (size_t i = debts->count; i--;) {
		good &= pay(debts->items[i], runner, err);
		record(debts, debts->items[i]);
	}
	return good;
}

void debts_waive(struct list *debts)
{
	while (debts->count) {
		drop_paid(debts->items[0], 0, true);
		record(debts, debts->items[0]);
	}
}

static void recall(struct list *debts, struct site *site, const cJSON *entry)
{
	const char *label = json_string(entry, "device");
	struct list devices = { 0 };
	const cJSON *value;

	if (label && site_select(site, label, SELECT_WRITE, &devices, NULL) && devices.count == 1)
		cJSON_ArrayForEach (value, json_get(entry, "values"))
			if (value->string && cJSON_IsString(value))
				cJSON_AddStringToObject(debt_of(debts, devices.items[0])->values,
							value->string, value->valuestring);
	list_free(&devices, NULL);
}

void debts_recall(struct list *debts, struct site *site)
{
	struct journal_filter filter = site_history(site, JOURNAL_DEBT);
	const cJSON *entry;

	filter.state = "open";
	filter.origin = journal_origin(site);
	cJSON *entries = journal_read(site->journal, &filter, NULL);

	cJSON_ArrayForEach (entry, entries)
		recall(debts, site, entry);
	cJSON_Delete(entries);
}
