#include "backend/commission/owed.h"

#include <stdlib.h>
#include <string.h>

struct owed_watch {
	struct site *site;
	struct list put_backs; /* those with an alarm, as the journal last had them */
	bool raising;
};

static void on_fetched(void *context, cJSON *entries, const struct error *err UNUSED)
{
	struct owed_watch *watch = context;
	cJSON *next;

	for (cJSON *entry = entries ? entries->child : NULL; entry; entry = next) {
		next = entry->next;
		if (!cJSON_IsTrue(json_get(entry, "owed")))
			cJSON_Delete(cJSON_DetachItemViaPointer(entries, entry));
	}
	list_free(&watch->put_backs, put_back_free);
	watch->raising = true;
	put_backs_take_up(&watch->put_backs, watch->site, entries);
	watch->raising = false;
	cJSON_Delete(entries);
}

static void fetch(struct owed_watch *watch)
{
	struct journal_filter filter = put_backs_filter(watch->site);

	journal_fetch(watch->site->journal, &filter, on_fetched, watch);
}

static void on_notice(void *context, const struct notice *notice)
{
	struct owed_watch *watch = context;

	if (notice->type == NOTICE_POINT) {
		if (watch->put_backs.count &&
		    alarm_find(watch->site, notice->device, PUT_BACK_ALARM))
			put_backs_settle_seen(&watch->put_backs, notice->device);
	} else if (!watch->raising && !strcmp(notice->alarm->name, PUT_BACK_ALARM) &&
		   !strcmp(notice->what, "raised")) {
		list_free(&watch->put_backs, put_back_free);
		fetch(watch);
	}
}

struct owed_watch *owed_watch_start(struct site *site)
{
	struct owed_watch *watch = xcalloc(1, sizeof *watch);

	watch->site = site;
	site_listen(site, NOTICE_POINT | NOTICE_ALARM, on_notice, watch);
	fetch(watch);
	return watch;
}

void owed_watch_stop(struct owed_watch *watch)
{
	if (!watch)
		return;
	site_unlisten(watch->site, on_notice, watch);
	journal_forget(watch->site->journal, watch);
	list_free(&watch->put_backs, put_back_free);
	free(watch);
}
