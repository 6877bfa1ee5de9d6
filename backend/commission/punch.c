#include "backend/commission/punch.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/commission/history.h"

#define JOURNAL_WAIT (3 * SECOND)

const struct word punch_classes[] = {
	{ 0, "A", N_("before operation") },
	{ 1, "B", N_("before handover") },
	{ 2, "C", N_("after handover") },
	{ 0 },
};

static int number_of(const cJSON *item)
{
	int number = 0;

	json_integer(json_get(item, "number"), &number);
	return number;
}

static cJSON *numbered(const cJSON *items, long number)
{
	cJSON *item;

	cJSON_ArrayForEach (item, items)
		if (number_of(item) == number)
			return item;
	return NULL;
}

static int next_number(const cJSON *items)
{
	const cJSON *item;
	int highest = 0;

	cJSON_ArrayForEach (item, items)
		highest = MAX(highest, MIN(number_of(item), INT32_MAX - 1));
	return highest + 1;
}

static void apply_change(cJSON *item, const cJSON *change)
{
	static const char *const keys[] = { "time", "user", "note" };
	const char *state = json_string(change, "state");

	cJSON_DeleteItemFromObjectCaseSensitive(item, "closed");
	cJSON_ReplaceItemInObjectCaseSensitive(item, "state", cJSON_CreateString(state));
	if (strcmp(state, "closed"))
		return;
	cJSON *closed = cJSON_AddObjectToObject(item, "closed");

	for (size_t i = 0; i < COUNT(keys); i++)
		if (json_string(change, keys[i]))
			cJSON_AddStringToObject(closed, keys[i], json_string(change, keys[i]));
}

/* Two engineers may each have had an item 1 before their journals met. */
static void renumber(cJSON *items)
{
	cJSON *item;

	cJSON_ArrayForEach (item, items)
		if (numbered(items, number_of(item)) != item)
			cJSON_ReplaceItemInObjectCaseSensitive(
				item, "number", cJSON_CreateNumber(next_number(items)));
}

cJSON *punch_read(struct journal *journal, const struct journal_filter *history, struct error *err)
{
	struct journal_filter filter = { .kinds = JOURNAL_PUNCH,
					 .site = history->site,
					 .links = history->links,
					 .until = history->until };
	cJSON *entries = history_read(journal, &filter, NULL, err);
	cJSON *items = entries ? cJSON_CreateArray() : NULL;
	struct map known = { 0 };
	const cJSON *entry;

	cJSON_ArrayForEach (entry, entries) {
		const char *id = json_string(entry, "id");

		if (!id || !json_string(entry, "state"))
			continue;
		if (map_get(&known, id)) {
			apply_change(map_get(&known, id), entry);
		} else if (json_string(entry, "class") && json_string(entry, "text")) {
			cJSON *item = cJSON_Duplicate(entry, true);

			cJSON_AddItemToArray(items, item);
			map_put(&known, id, item);
		}
	}
	renumber(items);
	map_free(&known);
	cJSON_Delete(entries);
	return items;
}

/* Takes the entry's fields. An item that is not on the disk is no item. */
static bool store(struct site *site, const struct journal_entry *entry, struct error *err)
{
	journal_add(site->journal, entry);
	cJSON_Delete((cJSON *)entry->fields);
	return journal_sync(site->journal, JOURNAL_WAIT) ||
	       fail(err, ERR_FILE, _("%s could not be written"), journal_path(site->journal));
}

int punch_add(struct site *site, const struct punch_item *item, struct error *err)
{
	struct journal_filter filter = site_history(site, 0);
	cJSON *items = punch_read(site->journal, &filter, err);
	int number = next_number(items);

	if (!items)
		return 0;
	cJSON_Delete(items);
	cJSON *fields = cJSON_CreateObject();
	char *id = xformat("%" PRIx64 "-%x-%d", clock_wall(), (unsigned)getpid(), number);

	cJSON_AddNumberToObject(fields, "number", number);
	cJSON_AddStringToObject(fields, "class", item->grade);
	if (item->point && *item->point)
		cJSON_AddStringToObject(fields, "point", item->point);
	bool stored = store(site,
			    &(struct journal_entry){ .kind = JOURNAL_PUNCH,
						     .device = item->device,
						     .client = item->client,
						     .name = id,
						     .state = "open",
						     .text = item->text,
						     .fields = fields },
			    err);

	free(id);
	return stored ? number : 0;
}

bool punch_mark(struct site *site, const struct client *client, long number, bool closed,
		const char *note, struct error *err)
{
	struct journal_filter filter = site_history(site, 0);
	cJSON *items = punch_read(site->journal, &filter, err);
	const cJSON *item = numbered(items, number);
	bool good = item;

	if (items && !item)
		error_set(err, ERR_USAGE, _("this site has no punch item %ld; punch lists them"),
			  number);
	if (item && !json_get(item, "closed") != closed)
		good = fail(err, ERR_USAGE,
			    closed ? _("punch item %ld is closed already")
				   : _("punch item %ld is open already"),
			    number);
	if (good) {
		cJSON *fields = cJSON_CreateObject();

		if (note && *note)
			cJSON_AddStringToObject(fields, "note", note);
		secret_scrub_json(fields);
		good = store(site,
			     &(struct journal_entry){ .kind = JOURNAL_PUNCH,
						      .client = client,
						      .name = json_string(item, "id"),
						      .state = closed ? "closed" : "open",
						      .fields = fields },
			     err);
	}
	cJSON_Delete(items);
	return good;
}
