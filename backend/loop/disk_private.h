/* What the disk_*.c files share. */
#pragma once

#include "backend/loop/disk.h"

enum {
	DISK_LOOK_EVERY = 100 /* ms between looks at whether a pipe is still waited for */
};

/* One call's arguments and results. It owns them all, since it may outlive the caller. */
struct disk_job {
	bool (*work)(struct disk_job *job);
	bool writes;
	char *path, *text;
	const struct file_kind *kind;
	size_t limit;
	struct buffer bytes;
	struct list names, sheets;
	const struct csv_column *columns;
	char *sheet, *chosen;
	bool exists, good;
	struct error err;
};

/*
 * Does job->work() on the path as an errand, and returns its result. Call disk_job_clear() after
 * taking what is wanted; a job that was given up comes back empty.
 */
bool disk_job_run(struct disk_job *job, const char *path, struct error *err);
void disk_job_clear(struct disk_job *job);

/* These block, and return -1 or false with errno set: ECANCELED once the errand is unwanted. */
int disk_open_to_read(const char *path);
bool disk_await(int fd, short events);
ssize_t disk_read_some(int fd, void *data, size_t size);
/* Appends the file, but stops soon after `limit` bytes. */
bool disk_read_up_to(const char *path, size_t limit, struct buffer *out);
