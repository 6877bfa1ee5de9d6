/* A job is a site's files and journal entries in one archive. docs/jobs.md describes it. */
#pragma once

#include "backend/core/site.h"
#include "backend/loop/file_kind.h"
#include "backend/util/archive.h"

/* A zeroed one is empty. */
struct site_job {
	cJSON *about;	   /* its description: site, site_file, and `paths` from each file's name */
	cJSON *entries;	   /* as from journal_dump() */
	struct list files; /* struct member */
	struct list omissions; /* texts: what could not be taken along, and why */
};

extern const struct file_kind job_file;

/* All of these are for a task. `site_file` may be NULL; `more` holds further paths. */
bool job_gather(struct site_job *job, struct site *site, const char *site_file,
		const struct list *more, struct error *err);
/* Takes the job. */
bool job_save(struct site_job *job, const char *path, struct error *err);
/* Checks the whole of it, so that nothing is taken from one that is unsound. */
bool job_load(struct site_job *job, const char *path, struct error *err);
void job_free(struct site_job *job);

enum job_placing {
	PLACING_NEW,
	PLACING_SAME,
	PLACING_DIFFERS,
	PLACING_REFUSED,
};

/* What putting the file at `path`, which is within `folder`, would mean. */
enum job_placing job_look(const struct member *file, const char *folder, const char *path,
			  struct error *err);
/* A file that is there is kept as FILE.1. */
bool job_place(const struct member *file, const char *path, struct error *err);
/* Makes the entries about that file speak of it by its path on this machine. */
void job_relocate(struct site_job *job, const struct member *file, const char *path);

/* For the job_*.c files: a site file's text without its passwords, for the caller to free. */
char *job_site_text(const char *text) NEVER_NULL;
