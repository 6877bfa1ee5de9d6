#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "backend/loop/disk_private.h"
#include "backend/loop/errand.h"
#include "backend/loop/task.h"
#include "backend/util/encoding.h"
#include "backend/util/limits.h"
#include "backend/util/surroundings.h"
#include "backend/util/tabular.h"
#include "backend/util/text.h"

enum {
	MOST_NAMES = 2000
};

void disk_job_clear(struct disk_job *job)
{
	free(job->path);
	free(job->text);
	buffer_free(&job->bytes);
	list_free(&job->names, free);
	list_free(&job->sheets, sheet_free);
	free(job->sheet);
	free(job->chosen);
}

static void work(void *data)
{
	struct disk_job *job = data;

	job->good = job->work(job);
}

static void release(void *job)
{
	disk_job_clear(job);
	free(job);
}

static void name_as_given(struct disk_job *job, const char *path)
{
	const char *named = job->good ? NULL : strstr(job->err.text, job->path);

	if (!named || !strcmp(path, job->path))
		return;
	char *text = xformat("%.*s%s%s", (int)(named - job->err.text), job->err.text, path,
			     named + strlen(job->path));

	text_copy(job->err.text, sizeof job->err.text, text);
	free(text);
}

bool disk_job_run(struct disk_job *job, const char *path, struct error *err)
{
	/* A sound disk ends a write within the grace, so that the user is told the truth. */
	static const struct errand reading = { work, release, 0 };
	static const struct errand writing = { work, release, SECOND };
	struct disk_job *sent = xmemdup(job, sizeof *job);

	sent->path = surroundings_path(path);
	*job = (struct disk_job){ .path = xstrdup(path), .writes = job->writes };
	if (errand_run(job->writes ? &writing : &reading, sent)) {
		disk_job_clear(job);
		*job = *sent;
		free(sent);
		name_as_given(job, path);
		return job->good || fail(err, job->err.kind, "%s", job->err.text);
	}
	if (job->writes)
		return fail(err, ERR_FILE, _("cancelled; %s may not have been written"), job->path);
	return fail(err, ERR_FILE,
		    task_cancelled() ? _("cancelled while waiting for %s")
				     : _("%s could not be read in time"),
		    job->path);
}

/* Without O_NONBLOCK, opening a pipe would wait for a writer where nothing can end the wait. */
int disk_open_to_read(const char *path)
{
	return open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
}

bool disk_await(int fd, short events)
{
	struct pollfd polled = { .fd = fd, .events = events };

	for (int ms = 0; poll(&polled, 1, ms) <= 0; ms = DISK_LOOK_EVERY)
		if (errand_unwanted()) {
			errno = ECANCELED;
			return false;
		}
	return true;
}

ssize_t disk_read_some(int fd, void *data, size_t size)
{
	ssize_t got;

	do
		got = disk_await(fd, POLLIN) ? read(fd, data, size) : -1;
	while (got < 0 && (errno == EAGAIN || errno == EINTR));
	return got;
}

bool disk_read_up_to(const char *path, size_t limit, struct buffer *out)
{
	int fd = disk_open_to_read(path);
	ssize_t got = fd < 0 ? -1 : 1;
	char chunk[8192];

	while (got > 0 && out->length <= limit &&
	       (got = disk_read_some(fd, chunk, sizeof chunk)) > 0)
		buffer_add(out, chunk, got);
	int cause = errno;

	if (fd >= 0)
		close(fd);
	errno = cause;
	return got >= 0;
}

static bool read_bytes(struct disk_job *job)
{
	if (!disk_read_up_to(job->path, job->limit, &job->bytes))
		return fail(&job->err, ERR_FILE, _("cannot read %s: %s"), job->path,
			    strerror(errno));
	return job->bytes.length <= job->limit ||
	       fail(&job->err, ERR_FILE, _("%s is larger than the limit of %zu bytes"), job->path,
		    job->limit);
}

bool disk_read(const char *path, size_t limit, struct buffer *out, struct error *err)
{
	struct disk_job job = { .work = read_bytes, .limit = limit };
	bool good = disk_job_run(&job, path, err);

	if (good)
		buffer_add(out, buffer_text(&job.bytes), job.bytes.length);
	disk_job_clear(&job);
	return good;
}

static char *take_text(struct disk_job *job)
{
	char *text = job->text;

	job->text = NULL;
	disk_job_clear(job);
	return text;
}

static char *run_for_text(struct disk_job *job, const char *path, struct error *err)
{
	disk_job_run(job, path, err);
	return take_text(job);
}

static bool read_text(struct disk_job *job)
{
	return read_bytes(job) && (job->text = text_decode(job->path, &job->bytes, &job->err));
}

char *disk_read_text(const char *path, struct error *err)
{
	return run_for_text(&(struct disk_job){ .work = read_text, .limit = LIMIT_FILE }, path,
			    err);
}

static bool read_table(struct disk_job *job)
{
	return read_bytes(job) && (job->text = tabular_text(job->path, &job->bytes, job->sheet,
							    job->columns, &job->chosen, &job->err));
}

char *disk_read_table_text(const char *path, const char *sheet, const struct csv_column *columns,
			   char **chosen, struct error *err)
{
	struct disk_job job = { .work = read_table, .limit = LIMIT_FILE, .columns = columns };

	xreplace(&job.sheet, sheet);
	disk_job_run(&job, path, err);
	if (chosen)
		xreplace(chosen, job.chosen);
	return take_text(&job);
}

static bool read_sheets(struct disk_job *job)
{
	return read_bytes(job) && tabular_read(job->path, &job->bytes, &job->sheets, &job->err);
}

bool disk_read_sheets(const char *path, struct list *sheets, struct error *err)
{
	struct disk_job job = { .work = read_sheets, .limit = LIMIT_FILE };
	bool good = disk_job_run(&job, path, err);

	if (good) {
		LIST_EACH (&job.sheets, struct sheet, sheet)
			list_add(sheets, sheet);
		list_free(&job.sheets, NULL);
	}
	disk_job_clear(&job);
	return good;
}

cJSON *disk_read_table(const char *path, const struct csv_column *columns, struct error *err)
{
	char *text = disk_read_table_text(path, NULL, columns, NULL, err);
	cJSON *rows = text ? csv_read_text(text, columns, err) : NULL;

	if (text && !rows)
		error_prefix(err, "%s", path);
	free(text);
	return rows;
}

static bool resolve(struct disk_job *job)
{
	job->text = realpath(job->path, NULL);
	return true;
}

char *disk_real_path(const char *path)
{
	char *real = run_for_text(&(struct disk_job){ .work = resolve }, path, NULL);

	return real ? real : xstrdup(path);
}

static bool look(struct disk_job *job)
{
	job->exists = !access(job->path, F_OK);
	return true;
}

bool disk_exists(const char *path)
{
	struct disk_job job = { .work = look };
	bool exists = !disk_job_run(&job, path, NULL) || job.exists;

	disk_job_clear(&job);
	return exists;
}

static bool look_at_type(struct disk_job *job)
{
	struct stat about;

	return !stat(job->path, &about) && S_ISREG(about.st_mode);
}

bool disk_is_ordinary(const char *path)
{
	struct disk_job job = { .work = look_at_type };
	bool ordinary = disk_job_run(&job, path, NULL);

	disk_job_clear(&job);
	return ordinary;
}

static bool list_folder(struct disk_job *job)
{
	DIR *folder = opendir(job->path);
	const struct dirent *entry;
	struct stat about;

	while (folder && job->names.count < MOST_NAMES && (entry = readdir(folder))) {
		const char *name = entry->d_name;

		if (!text_starts(name, job->text) || (*name == '.' && *job->text != '.') ||
		    text_has_control(name))
			continue;
		bool is_folder = !fstatat(dirfd(folder), name, &about, 0) && S_ISDIR(about.st_mode);

		list_add(&job->names, xformat("%s%s", name, is_folder ? "/" : ""));
	}
	if (folder)
		closedir(folder);
	return true;
}

void disk_list(const char *folder, const char *stem, struct list *names)
{
	struct disk_job job = { .work = list_folder, .text = xstrdup(stem) };

	disk_job_run(&job, folder, NULL);
	LIST_EACH (&job.names, char, name)
		list_add(names, xstrdup(name));
	disk_job_clear(&job);
}
