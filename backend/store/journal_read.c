/* Asking the journal's thread for entries, and waiting for them. */
#include <stdlib.h>

#include "backend/loop/task.h"
#include "backend/store/journal_private.h"

static void on_fetched(struct job *job)
{
	struct fetch *fetch = (struct fetch *)job;
	struct db_query *query = &job->query;
	char *texts[] = { query->site,	 query->device, query->state,
			  query->search, query->origin, query->links };

	list_remove(&fetch->journal->fetches, fetch);
	if (fetch->done)
		fetch->done(fetch->context, job->rows, &job->err);
	else
		cJSON_Delete(job->rows);
	for (size_t i = 0; i < COUNT(texts); i++)
		free(texts[i]);
	cJSON_Delete(query->entries);
	free(fetch);
}

char *journal_join_urls(const struct list *links)
{
	struct buffer urls = { 0 };

	if (links)
		LIST_EACH (links, struct link, link)
			buffer_printf(&urls, "\n%s\n", link->url);
	return urls.data;
}

static struct db_query make_query(const struct journal_filter *filter)
{
	return (struct db_query){
		.kinds = filter->kinds,
		.site = copy(filter->site),
		.device = copy(filter->device),
		.state = copy(filter->state),
		.search = copy(filter->search),
		.origin = copy(filter->origin),
		.links = journal_join_urls(filter->links),
		.since = filter->since,
		.until = filter->until,
		.newest = filter->newest,
		.limit = filter->limit > 0 ? filter->limit : JOURNAL_READ_MOST,
	};
}

void journal_submit(struct fetch fetch)
{
	struct fetch *kept = xmemdup(&fetch, sizeof fetch);

	kept->job.done = on_fetched;
	list_add(&fetch.journal->fetches, kept);
	worker_submit(fetch.journal->worker, &kept->job);
}

void journal_fetch(struct journal *journal, const struct journal_filter *filter,
		   void (*done)(void *context, cJSON *rows, const struct error *err), void *context)
{
	if (!journal || journal->closing)
		done(context, cJSON_CreateArray(), &(struct error){ 0 });
	else
		journal_submit((struct fetch){ .job.work = db_read,
					       .job.query = make_query(filter),
					       .journal = journal,
					       .done = done,
					       .context = context });
}

void journal_forget(struct journal *journal, const void *context)
{
	if (journal)
		LIST_EACH (&journal->fetches, struct fetch, fetch)
			if (fetch->context == context)
				fetch->done = NULL;
}

struct reading {
	struct task *task;
	cJSON *rows;
	struct error *err;
	bool done;
};

static void on_read(void *context, cJSON *rows, const struct error *err)
{
	struct reading *reading = context;

	reading->rows = rows;
	reading->done = true;
	if (!rows && reading->err)
		*reading->err = *err;
	task_wake(reading->task);
}

static cJSON *await_rows(struct journal *journal, struct reading *reading)
{
	while (!reading->done && !task_cancelled())
		task_wait(FOREVER);
	if (!reading->done) {
		journal_forget(journal, reading);
		error_set(reading->err, ERR_FILE, _("cancelled while waiting for %s"),
			  journal->path);
	}
	return reading->rows;
}

cJSON *journal_read(struct journal *journal, const struct journal_filter *filter, struct error *err)
{
	struct reading reading = { .task = task_current(), .err = err };

	journal_fetch(journal, filter, on_read, &reading);
	return await_rows(journal, &reading);
}

static cJSON *run_job(struct journal *journal, struct job job, struct error *err)
{
	struct reading reading = { .task = task_current(), .err = err };

	journal_submit((struct fetch){ job, journal, on_read, &reading });
	return await_rows(journal, &reading);
}

cJSON *journal_dump(struct journal *journal, const struct journal_filter *filter, struct error *err)
{
	struct job job = { .work = db_dump, .query = make_query(filter) };

	job.query.limit = -1;
	return run_job(journal, job, err);
}

int journal_merge(struct journal *journal, cJSON *entries, struct error *err)
{
	cJSON *added =
		run_job(journal, (struct job){ .work = db_merge, .query.entries = entries }, err);
	int count = added ? added->valueint : -1;

	cJSON_Delete(added);
	return count;
}

cJSON *journal_read_counted(struct journal *journal, const struct journal_filter *filter, bool *cut,
			    struct error *err)
{
	struct journal_filter wider = *filter;

	wider.limit = (filter->limit ? filter->limit : JOURNAL_READ_MOST) + 1;
	cJSON *rows = journal_read(journal, &wider, err);

	if (cJSON_GetArraySize(rows) == wider.limit) {
		cJSON_DeleteItemFromArray(rows, 0);
		*cut = true;
	}
	return rows;
}
