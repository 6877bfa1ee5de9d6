#include "backend/commission/history.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/point_list.h"

struct journal_filter site_history(const struct site *site, unsigned kinds)
{
	/* A site without a name is known by its links alone. */
	return (struct journal_filter){ .kinds = kinds,
					.site = site->name ? site->name : "",
					.links = site->name ? NULL : &site->links };
}

static const char *text_of(const cJSON *entry, const char *key)
{
	const char *text = json_string(entry, key);

	return text ? text : "";
}

static void set_text(cJSON *entry, const char *key, const char *text)
{
	if (json_string(entry, key))
		cJSON_ReplaceItemInObjectCaseSensitive(entry, key, cJSON_CreateString(text));
}

/* The identity is made of the device, the point, `expect`, the action and a last line. */
static void identify_again(cJSON *test)
{
	const char *last = strrchr(text_of(test, "identity"), '\n');
	char *identity =
		xformat("%s\n%s\n%s\n%s%s", text_of(test, "device"), text_of(test, "point"),
			text_of(test, "expect"), text_of(test, "action"), last ? last : "");

	set_text(test, "identity", identity);
	free(identity);
}

static void mask_test(cJSON *test)
{
	const char *point = text_of(test, "point");
	char *expect = cell_masked(point, text_of(test, "expect"));
	char *action = cell_masked(point, text_of(test, "action"));

	if (strcmp(expect, text_of(test, "expect")) || strcmp(action, text_of(test, "action"))) {
		set_text(test, "expect", expect);
		set_text(test, "action", action);
		identify_again(test);
	}
	free(expect);
	free(action);
}

void history_mask(cJSON *entries)
{
	cJSON *entry;
	cJSON *test;

	cJSON_ArrayForEach (entry, entries) {
		if (json_get(entry, "identity"))
			mask_test(entry);
		if (!strcmp(text_of(entry, "kind"), "list"))
			cJSON_ArrayForEach (test, json_get(entry, "rows"))
				mask_test(test);
	}
}

/* A checkout that was open at the naming goes on with the identities that it began with. */
static void follow_device(cJSON *test)
{
	const char *rest = strchr(text_of(test, "identity"), '\n');
	char *identity = rest ? xformat("%s%s", text_of(test, "device"), rest) : NULL;

	if (identity)
		set_text(test, "identity", identity);
	free(identity);
}

static void rename_test(cJSON *test, const cJSON *naming, bool earlier)
{
	if (earlier && !strcmp(text_of(test, "device"), text_of(naming, "before")))
		set_text(test, "device", text_of(naming, "device"));
	if (!strcmp(text_of(test, "device"), text_of(naming, "device")))
		follow_device(test);
}

/* The old name may since have gone to another device, so only what came before is renamed. */
static void rename_all(cJSON *entries, const cJSON *naming)
{
	cJSON *entry;
	cJSON *test;

	cJSON_ArrayForEach (entry, entries) {
		bool earlier = strcmp(text_of(entry, "time"), text_of(naming, "time")) <= 0;

		rename_test(entry, naming, earlier);
		cJSON_ArrayForEach (test, json_get(entry, "rows"))
			rename_test(test, naming, earlier);
	}
}

/* Results that the journal took for different ones may have turned out to be of one test. */
static void keep_newest(cJSON *entries)
{
	struct map newest = { 0 };
	struct list keys = { 0 };
	cJSON *entry;

	cJSON_ArrayForEach (entry, entries) {
		if (!json_string(entry, "identity"))
			continue;
		char *key = xformat(
			"%s\n%s\n%d\n%s", text_of(entry, "site"), text_of(entry, "origin"),
			!strcmp(text_of(entry, "method"), "check"), text_of(entry, "identity"));

		if (map_get(&newest, key))
			cJSON_Delete(cJSON_DetachItemViaPointer(entries, map_get(&newest, key)));
		map_put(&newest, key, entry);
		list_add(&keys, key);
	}
	map_free(&newest);
	list_free(&keys, free);
}

cJSON *history_read(struct journal *journal, const struct journal_filter *filter, bool *cut,
		    struct error *err)
{
	struct journal_filter of_names = { .kinds = JOURNAL_NAMING,
					   .site = filter->site,
					   .links = filter->links };
	cJSON *entries = journal_read_counted(journal, filter, cut ? cut : &(bool){ false }, err);
	cJSON *namings = entries ? journal_read(journal, &of_names, err) : NULL;
	const cJSON *naming;

	if (!namings) {
		cJSON_Delete(entries);
		return NULL;
	}
	history_mask(entries);
	cJSON_ArrayForEach (naming, namings)
		rename_all(entries, naming);
	if (filter->newest)
		keep_newest(entries);
	cJSON_Delete(namings);
	return entries;
}

void history_note_name(struct device *device, const char *before)
{
	journal_add(device->site->journal, &(struct journal_entry){ .kind = JOURNAL_NAMING,
								    .device = device,
								    .name = before });
}

int history_unclaimed(struct site *site)
{
	struct journal_filter filter = { .kinds = JOURNAL_CHECK,
					 .site = "",
					 .links = &site->links,
					 .origin = journal_origin(site),
					 .newest = true };
	cJSON *entries = site->links.count ? journal_read(site->journal, &filter, NULL) : NULL;
	int count = cJSON_GetArraySize(entries);

	cJSON_Delete(entries);
	return count;
}
