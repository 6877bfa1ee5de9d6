#include "backend/link/serial.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <grp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "backend/core/site.h"
#include "backend/link/serial_line.h"
#include "backend/link/stream.h"
#include "backend/loop/disk.h"
#include "backend/loop/errand.h"
#include "backend/loop/task.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

/* Reads the number that a small file starts with; 0 if there is none. */
static long number_in(const char *pattern, const char *port)
{
	char *path = xformat(pattern, basename(port));
	struct buffer text = { 0 };
	long number = disk_read(path, 256, &text, NULL) ? strtol(buffer_text(&text), NULL, 10) : 0;

	buffer_free(&text);
	free(path);
	return number;
}

static void find_ports(void *paths)
{
	static const char *const patterns[] = { "/dev/serial/by-id/*", "/dev/ttyUSB*",
						"/dev/ttyACM*", "/dev/ttyAMA*", "/dev/ttyS[0-9]*" };

	for (size_t i = 0; i < COUNT(patterns); i++) {
		glob_t found = { 0 };

		glob(patterns[i], 0, NULL, &found);
		for (size_t j = 0; j < found.gl_pathc; j++) {
			const char *path = found.gl_pathv[j];

			/* The kernel makes ttyS nodes whether or not a UART is behind them. */
			if (!strstr(path, "/ttyS") || number_in("/sys/class/tty/%s/type", path))
				list_add(paths, xstrdup(path));
		}
		globfree(&found);
	}
}

static void free_ports(void *paths)
{
	list_free(paths, free);
	free(paths);
}

void serial_ports(struct list *paths)
{
	static const struct errand finding = { find_ports, free_ports };
	struct list *found = xcalloc(1, sizeof *found);

	if (!errand_run(&finding, found))
		return;
	LIST_EACH (found, char, path)
		list_add(paths, xstrdup(path));
	free_ports(found);
}

static void explain_missing(const char *path, struct error *err)
{
	struct list ports = { 0 };
	struct buffer names = { 0 };

	serial_ports(&ports);
	LIST_EACH (&ports, char, port)
		buffer_join(&names, ", ", port);
	if (ports.count)
		error_set(err, ERR_LINK,
			  _("%s does not exist. Plug the adapter in, or choose one of: %s"), path,
			  buffer_text(&names));
	else
		error_set(err, ERR_LINK,
			  _("%s does not exist, and this machine has no serial port. Plug the "
			    "adapter in."),
			  path);
	buffer_free(&names);
	list_free(&ports, free);
}

static void explain_denied(const char *path, struct error *err)
{
	struct stat status;
	struct group entry;
	struct group *group = NULL;
	char texts[16384];

	if (!stat(path, &status))
		getgrgid_r(status.st_gid, &entry, texts, sizeof texts, &group);
	if (group && group->gr_gid != 0)
		error_set(err, ERR_LINK,
			  _("Permission denied on %s. Join the group %s with \"sudo usermod -aG %s "
			    "$USER\", then log in again."),
			  path, group->gr_name, group->gr_name);
	else
		error_set(err, ERR_LINK,
			  _("Permission denied on %s. Give the port to the group dialout, and join "
			    "that group."),
			  path);
}

/* Errands read them, and may outlive everything else, so they are never freed. */
static struct {
	dev_t device;
	char session[LIMIT_NAME + 16];
} holders[32];
static size_t holder_count;

void serial_note_holder(const char *path, const char *session)
{
	struct stat status;

	if (holder_count == COUNT(holders) || stat(path, &status))
		return;
	holders[holder_count].device = status.st_rdev;
	text_copy(holders[holder_count++].session, sizeof holders->session, session);
}

static void explain_busy(const char *path, struct error *err)
{
	struct stat status;

	error_set(err, ERR_LINK,
		  _("%s is in use by another program. Close the other console or terminal."), path);
	for (size_t i = 0; i < holder_count && !stat(path, &status); i++)
		if (holders[i].device == status.st_rdev)
			error_set(
				err, ERR_LINK,
				_("%s is in use by the session %s. Give the same site and options as it has, or end it with `fieldcon session stop`."),
				path, holders[i].session);
}

static bool explain(const char *path, int error, struct error *err)
{
	if (error == ENOENT || error == ENODEV || error == ENXIO)
		explain_missing(path, err);
	else if (error == EACCES || error == EPERM)
		explain_denied(path, err);
	else if (error == EBUSY || error == EWOULDBLOCK)
		explain_busy(path, err);
	else if (error == ENOTTY || error == EISDIR)
		error_set(err, ERR_LINK, _("%s is not a serial port. Check the path."), path);
	else
		error_set(err, ERR_LINK, _("Cannot open %s: %s."), path, strerror(error));
	return false;
}

/* minicom and its kin lock a port with a file that holds their process id. */
static bool has_lock_file(const char *path)
{
	char *real = realpath(path, NULL);
	long owner = real ? number_in("/var/lock/LCK..%s", real) : 0;

	free(real);
	return owner > 0 && (kill((pid_t)owner, 0) == 0 || errno == EPERM);
}

static bool lock(int fd, const char *path, struct error *err)
{
	if (!isatty(fd))
		return explain(path, ENOTTY, err);
	if (has_lock_file(path) || flock(fd, LOCK_EX | LOCK_NB))
		return explain(path, EBUSY, err);
	/* On a pseudo-terminal this lock would outlive us. */
	if (!serial_is_pseudo(fd))
		ioctl(fd, TIOCEXCL);
	return true;
}

static void unplugged(struct link *link, int error UNUSED)
{
	link_failed(link, STEP_CONNECT, _("%s was unplugged. It is opened again when it returns."),
		    link->host);
}

struct opening {
	char *path;
	int fd;
	struct error err;
};

static void open_and_lock(void *context)
{
	struct opening *opening = context;

	opening->fd = open(opening->path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (opening->fd < 0)
		explain(opening->path, errno, &opening->err);
	else
		lock(opening->fd, opening->path, &opening->err);
}

static void opening_free(void *context)
{
	struct opening *opening = context;

	if (opening->fd >= 0) {
		if (!opening->err.kind)
			ioctl(opening->fd, TIOCNXCL);
		close(opening->fd);
	}
	free(opening->path);
	free(opening);
}

struct port {
	struct stream stream;
	struct task *opener; /* until the stream is open, or has failed to */
	bool open;
};

static void open_port(void *context)
{
	static const struct errand errand = { open_and_lock, opening_free };
	struct link *link = context;
	struct port *port = link->io;
	struct opening *opening = xcalloc(1, sizeof *opening);

	*opening = (struct opening){ .path = xstrdup(link->host), .fd = -1 };
	port->opener = task_current();
	if (!errand_run(&errand, opening))
		return;
	struct error err = opening->err;
	struct serial_line line = serial_line_of(&link->options);

	port->opener = NULL;
	port->open = !err.kind && serial_line_apply(&line, opening->fd, link->host, &err);
	if (port->open) {
		stream_open(&port->stream, opening->fd);
		opening->fd = -1;
	}
	opening_free(opening);
	if (port->open)
		link_opened(link);
	else
		link_failed(link, STEP_CONNECT, "%s", err.text);
}

static void serial_open(struct link *link)
{
	struct port *port = xcalloc(1, sizeof *port);

	port->stream = (struct stream){ .link = link, .received = link_bytes, .ended = unplugged };
	link->io = port;
	link->step = STEP_CONNECT;
	task_run(link->site->loop, open_port, link);
}

static void serial_close(struct link *link, bool orderly)
{
	struct port *port = link->io;

	if (!port)
		return;
	task_abort(port->opener);
	if (port->open) {
		ioctl(port->stream.fd, TIOCNXCL);
		stream_close(&port->stream, orderly);
	}
	free(port);
	link->io = NULL;
}

static bool serial_send(struct link *link, const char *topic UNUSED, const void *data,
			size_t length)
{
	struct port *port = link->io;

	return port && port->open && stream_write(&port->stream, data, length);
}

bool serial_retune(struct link *link, const struct serial_line *line)
{
	struct port *port = link->io;

	return port && port->open && serial_line_apply(line, port->stream.fd, link->host, NULL);
}

static const struct transport serial_transport = {
	.name = "serial",
	.open = serial_open,
	.close = serial_close,
	.send = serial_send,
};
REGISTER(transports, serial_transport);
