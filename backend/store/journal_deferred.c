#include "backend/store/journal_deferred.h"

#include "backend/core/deferred.h"

static void keep(const struct device *device, const cJSON *fields)
{
	journal_add(device->site->journal,
		    &(struct journal_entry){ .kind = JOURNAL_DEFERRED,
					     .device = device,
					     .fields = fields,
					     .subject = json_string(fields, "setting"),
					     .replaces = true });
}

static struct journal_filter filter_for(const struct site *site, const struct device *device)
{
	return (struct journal_filter){ .kinds = JOURNAL_DEFERRED,
					.device = device ? device->id : NULL,
					.origin = journal_origin(site) };
}

static void inherit(struct site *site, cJSON *rows)
{
	const cJSON *row;

	cJSON_ArrayForEach (row, rows)
		deferred_inherit(site, row);
	cJSON_Delete(rows);
}

static void recall(struct site *site, const struct device *device)
{
	struct journal_filter filter = filter_for(site, device);

	inherit(site, journal_read(site->journal, &filter, NULL));
}

void journal_deferred_attach(struct site *site)
{
	deferrals_of(site)->keep = keep;
	deferrals_of(site)->recall = recall;
}

static void on_recovered(void *context, cJSON *rows, const struct error *err UNUSED)
{
	struct site *site = context;

	inherit(site, rows);
	LIST_EACH (&site->devices, struct device, device)
		deferred_review(device);
}

void journal_deferred_recover(struct site *site)
{
	struct journal_filter filter = filter_for(site, NULL);

	journal_fetch(site->journal, &filter, on_recovered, site);
}
