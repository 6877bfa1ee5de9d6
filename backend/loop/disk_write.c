#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "backend/loop/disk_private.h"
#include "backend/loop/errand.h"
#include "backend/util/limits.h"
#include "backend/util/surroundings.h"
#include "backend/util/tabular.h"

static bool cannot_write(const char *path, struct error *err)
{
	return fail(err, ERR_FILE, _("cannot write %s: %s"), path, strerror(errno));
}

/* Closes fd, and leaves the first failure in errno. */
static bool write_and_close(int fd, const struct buffer *bytes, bool flush)
{
	size_t done = 0;

	if (fd < 0)
		return false;
	while (done < bytes->length && disk_await(fd, POLLOUT)) {
		ssize_t count = write(fd, bytes->data + done, bytes->length - done);

		if (count < 0 && errno != EAGAIN && errno != EINTR)
			break;
		done += (size_t)MAX(count, 0);
	}
	bool good = done == bytes->length && (!flush || !fsync(fd));
	int cause = errno;

	if (close(fd) && good)
		return false;
	errno = cause;
	return good;
}

static int await_reader(const char *path, bool is_pipe)
{
	int fd;

	while ((fd = open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK)) < 0 && is_pipe &&
	       errno == ENXIO && !poll(NULL, 0, DISK_LOOK_EVERY) && !errand_unwanted())
		;
	return fd;
}

static bool swap_in(const char *target, const struct buffer *bytes, int mode, bool exact)
{
	static atomic_uint drafts;
	char *draft = xformat("%s.%d-%u.tmp", target, (int)getpid(), ++drafts);
	int fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);

	if (fd >= 0 && (exact || surroundings_now()))
		fchmod(fd, exact ? mode : mode & ~surroundings_now()->umask);
	bool good = write_and_close(fd, bytes, true);
	bool unwanted = good && errand_unwanted();

	good = good && !unwanted && !rename(draft, target);
	int cause = unwanted ? ECANCELED : errno;

	if (!good && fd >= 0)
		unlink(draft);
	free(draft);
	errno = cause;
	return good;
}

static bool replace(const char *path, const struct buffer *bytes, int mode, struct error *err)
{
	struct stat old;
	bool exists = !stat(path, &old);
	/* Renaming over a symbolic link would replace the link, and not the file behind it. */
	char *target = exists ? realpath(path, NULL) : NULL;
	bool good =
		exists && !S_ISREG(old.st_mode)
			? write_and_close(await_reader(path, S_ISFIFO(old.st_mode)), bytes, false)
			: swap_in(target ? target : path, bytes,
				  exists ? (int)(old.st_mode & 0777) : mode, exists);

	if (!good)
		cannot_write(path, err);
	free(target);
	return good;
}

/* Leaves what an ordinary file holds in `old`. */
static bool vet(const char *path, const struct file_kind *kind, const struct buffer *bytes,
		struct buffer *old, struct error *err)
{
	struct stat status;

	if (stat(path, &status) || !S_ISREG(status.st_mode) || !status.st_size)
		return true;
	if (!disk_read_up_to(path, LIMIT_FILE, old))
		return fail(err, ERR_FILE, _("cannot read %s: %s"), path, strerror(errno));
	return file_kind_may_replace(kind, bytes, path, old, err);
}

static bool check(struct disk_job *job)
{
	struct buffer old = { 0 };
	bool good = vet(job->path, job->kind, &job->bytes, &old, &job->err);

	job->exists = !access(job->path, F_OK);
	buffer_free(&old);
	return good;
}

static bool back_up(struct disk_job *job, const struct buffer *old)
{
	char *backup = xformat("%s.bak", job->path);
	struct buffer older = { 0 };
	bool good = vet(backup, job->kind, old, &older, &job->err) &&
		    replace(backup, old, 0600, &job->err);

	buffer_free(&older);
	free(backup);
	return good;
}

static char *numbered(const char *path, int number)
{
	return number ? xformat("%s.%d", path, number) : xstrdup(path);
}

static int first_vacant(const char *path)
{
	for (int number = 1;; number++) {
		char *name = numbered(path, number);
		bool vacant = access(name, F_OK);

		free(name);
		if (vacant)
			return number;
	}
}

static bool rotate(struct disk_job *job)
{
	struct stat status;
	bool good = true;

	if (stat(job->path, &status) || !S_ISREG(status.st_mode) || !status.st_size)
		return true;
	for (int number = first_vacant(job->path); number > 0 && good; number--) {
		char *from = numbered(job->path, number - 1);
		char *to = numbered(job->path, number);

		good = !rename(from, to) || cannot_write(job->path, &job->err);
		free(from);
		free(to);
	}
	return good;
}

static bool make_parents(struct disk_job *job)
{
	char *folder = xstrdup(job->path);
	bool good = true;

	for (char *slash = folder; good && *slash && (slash = strchr(slash + 1, '/'));) {
		*slash = '\0';
		if (mkdir(folder, 0700) && errno != EEXIST)
			good = fail(&job->err, ERR_FILE, _("cannot create the folder %s: %s"),
				    folder, strerror(errno));
		*slash = '/';
	}
	free(folder);
	return good;
}

static bool write_file(struct disk_job *job)
{
	unsigned traits = job->kind->traits;
	struct buffer old = { 0 };
	bool good = vet(job->path, job->kind, &job->bytes, &old, &job->err) &&
		    (!(traits & FILE_BACKED_UP) || !old.length || back_up(job, &old)) &&
		    (!(traits & FILE_ROTATED) || rotate(job)) &&
		    replace(job->path, &job->bytes, traits & FILE_PRIVATE ? 0600 : 0644, &job->err);

	buffer_free(&old);
	return good;
}

static bool append(struct disk_job *job)
{
	int flags = O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NONBLOCK;

	return make_parents(job) &&
	       (write_and_close(open(job->path, flags, 0600), &job->bytes, false) ||
		cannot_write(job->path, &job->err));
}

static bool run(struct disk_job *job, const char *path, const struct buffer *bytes,
		struct error *err)
{
	if (bytes)
		buffer_add(&job->bytes, buffer_text(bytes), bytes->length);
	bool good = disk_job_run(job, path, err);

	disk_job_clear(job);
	return good;
}

bool disk_write(const char *path, const struct file_kind *kind, const struct buffer *bytes,
		struct error *err)
{
	return run(&(struct disk_job){ .work = write_file, .writes = true, .kind = kind }, path,
		   bytes, err);
}

static bool write_sheets(struct disk_job *job)
{
	return tabular_format(&job->bytes, job->path, &job->sheets, &job->err) && write_file(job);
}

bool disk_write_sheets(const char *path, const struct file_kind *kind, struct list *sheets,
		       struct error *err)
{
	struct disk_job job = {
		.work = write_sheets, .writes = true, .kind = kind, .sheets = *sheets
	};

	*sheets = (struct list){ 0 };
	return run(&job, path, NULL, err);
}

bool disk_write_table(const char *path, const struct file_kind *kind, const cJSON *rows,
		      struct error *err)
{
	struct list sheets = { 0 };

	list_add(&sheets, sheet_of_objects("", rows));
	return disk_write_sheets(path, kind, &sheets, err);
}

bool disk_may_write(const char *path, const struct file_kind *kind, const struct buffer *bytes,
		    bool *exists, struct error *err)
{
	struct disk_job job = { .work = check, .kind = kind };
	bool good = run(&job, path, bytes, err);

	if (exists)
		*exists = job.exists;
	return good;
}

bool disk_append(const char *path, const struct buffer *bytes, struct error *err)
{
	return run(&(struct disk_job){ .work = append, .writes = true }, path, bytes, err);
}

bool disk_rotate(const char *path, struct error *err)
{
	return run(&(struct disk_job){ .work = rotate, .writes = true }, path, NULL, err);
}

bool disk_make_parents(const char *path, struct error *err)
{
	return run(&(struct disk_job){ .work = make_parents, .writes = true }, path, NULL, err);
}
