#include "backend/util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "backend/util/encoding.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

bool file_read(const char *path, size_t limit, struct buffer *out, struct error *err)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t got = fd < 0 ? -1 : 1;
	size_t total = 0;
	char chunk[8192];

	while (got > 0 && total <= limit && (got = read(fd, chunk, sizeof chunk)) > 0) {
		buffer_add(out, chunk, got);
		total += got;
	}
	int cause = errno;

	if (fd >= 0)
		close(fd);
	if (got < 0)
		return fail(err, ERR_FILE, _("cannot read %s: %s"), path, strerror(cause));
	if (total > limit)
		return fail(err, ERR_FILE, _("%s is larger than the limit of %zu bytes"), path,
			    limit);
	return true;
}

char *file_read_text(const char *path, struct error *err)
{
	struct buffer bytes = { 0 };
	char *text =
		file_read(path, LIMIT_FILE, &bytes, err) ? text_decode(path, &bytes, err) : NULL;

	buffer_free(&bytes);
	return text;
}

/* Closes fd, and leaves the first failure in errno. */
static bool write_and_close(int fd, const char *data, size_t length, bool flush)
{
	ssize_t done = 0;

	for (; length && (done = write(fd, data, length)) > 0; data += done)
		length -= done;
	bool good = !length && (!flush || !fsync(fd));
	int cause = errno;

	if (close(fd) && good)
		return false;
	errno = cause;
	return good;
}

static bool replace(const char *target, const void *data, size_t length, int mode, bool exact)
{
	char *draft = xformat("%s.%d.tmp", target, (int)getpid());
	int fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);

	if (fd >= 0 && exact)
		fchmod(fd, mode);
	bool good = fd >= 0 && write_and_close(fd, data, length, true) && !rename(draft, target);
	int cause = errno;

	if (!good && fd >= 0)
		unlink(draft);
	free(draft);
	errno = cause;
	return good;
}

bool file_replace(const char *path, const void *data, size_t length, int mode, struct error *err)
{
	struct stat old;
	bool exists = !stat(path, &old);
	/* Renaming over a symbolic link would replace the link, and not the file behind it. */
	char *target = exists ? realpath(path, NULL) : NULL;
	bool good;

	if (exists && !S_ISREG(old.st_mode)) {
		int fd = open(path, O_WRONLY | O_CLOEXEC);

		good = fd >= 0 && write_and_close(fd, data, length, false);
	} else {
		good = replace(target ? target : path, data, length,
			       exists ? (int)(old.st_mode & 0777) : mode, exists);
	}
	if (!good)
		error_set(err, ERR_FILE, _("cannot write %s: %s"), path, strerror(errno));
	free(target);
	return good;
}

bool file_make_parents(const char *path, struct error *err)
{
	char *folder = xstrdup(path);
	bool good = true;

	for (char *slash = folder; good && *slash && (slash = strchr(slash + 1, '/'));) {
		*slash = '\0';
		if (mkdir(folder, 0700) && errno != EEXIST)
			good = fail(err, ERR_FILE, _("cannot create the folder %s: %s"), folder,
				    strerror(errno));
		*slash = '/';
	}
	free(folder);
	return good;
}

static const char *home(void)
{
	const char *folder = getenv("HOME");

	if (folder && *folder)
		return folder;
	const struct passwd *user = getpwuid(getuid());

	return user ? user->pw_dir : "/";
}

static char *user_path(const char *variable, const char *fallback, const char *name)
{
	const char *base = getenv(variable);

	if (base && *base)
		return xformat("%s/fieldcon/%s", base, name);
	return xformat("%s/%s/fieldcon/%s", home(), fallback, name);
}

char *file_config_path(const char *name)
{
	return user_path("XDG_CONFIG_HOME", ".config", name);
}

char *file_state_path(const char *name)
{
	return user_path("XDG_STATE_HOME", ".local/state", name);
}

char *file_resolve(const char *path, const char *beside)
{
	if (text_starts(path, "~/"))
		return xformat("%s%s", home(), path + 1);
	if (*path == '/')
		return xstrdup(path);
	const char *slash = beside ? strrchr(beside, '/') : NULL;
	char *working = slash && *beside == '/' ? NULL : getcwd(NULL, 0);
	char *result = xformat("%s%s%.*s%s", working ? working : "", working ? "/" : "",
			       slash ? (int)(slash + 1 - beside) : 0, slash ? beside : "", path);

	free(working);
	return result;
}
