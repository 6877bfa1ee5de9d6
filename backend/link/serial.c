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
#include <termios.h>
#include <unistd.h>

#include "backend/link/stream.h"
#include "backend/util/file.h"

static const struct {
	int baud;
	speed_t speed;
} speeds[] = {
	{ 300, B300 },	     { 600, B600 },	  { 1200, B1200 },     { 2400, B2400 },
	{ 4800, B4800 },     { 9600, B9600 },	  { 19200, B19200 },   { 38400, B38400 },
	{ 57600, B57600 },   { 115200, B115200 }, { 230400, B230400 }, { 460800, B460800 },
	{ 921600, B921600 },
};

/* Reads the number that a small file starts with; 0 if there is none. */
static long number_in(const char *pattern, const char *port)
{
	char *path = xformat(pattern, basename(port));
	struct buffer text = { 0 };
	long number = file_read(path, 256, &text, NULL) ? strtol(buffer_text(&text), NULL, 10) : 0;

	buffer_free(&text);
	free(path);
	return number;
}

void serial_ports(struct list *paths)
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
	const struct group *group = stat(path, &status) ? NULL : getgrgid(status.st_gid);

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

static bool explain(const char *path, int error, struct error *err)
{
	if (error == ENOENT || error == ENODEV || error == ENXIO)
		explain_missing(path, err);
	else if (error == EACCES || error == EPERM)
		explain_denied(path, err);
	else if (error == EBUSY || error == EWOULDBLOCK)
		error_set(
			err, ERR_LINK,
			_("%s is in use by another program. Close the other console or terminal."),
			path);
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
	const char *name = ttyname(fd);

	if (!isatty(fd))
		return explain(path, ENOTTY, err);
	if (has_lock_file(path) || flock(fd, LOCK_EX | LOCK_NB))
		return explain(path, EBUSY, err);
	/* On a pseudo-terminal this lock would outlive us. */
	if (name && !strstr(name, "/pts/"))
		ioctl(fd, TIOCEXCL);
	return true;
}

static bool find_speed(int baud, speed_t *speed, struct error *err)
{
	struct buffer known = { 0 };

	for (size_t i = 0; i < COUNT(speeds); i++) {
		*speed = speeds[i].speed;
		if (speeds[i].baud == baud)
			return true;
	}
	for (size_t i = 0; i < COUNT(speeds); i++)
		buffer_printf(&known, i ? ", %d" : "%d", speeds[i].baud);
	error_set(err, ERR_RANGE, _("A serial port cannot run at %d baud. Choose one of: %s"), baud,
		  buffer_text(&known));
	buffer_free(&known);
	return false;
}

static bool configure(int fd, const struct link *link, struct error *err)
{
	const char *baud = options_text(&link->options, "baud");
	struct termios settings;
	speed_t speed;

	if (!find_speed(baud ? (int)strtol(baud, NULL, 10) : 115200, &speed, err))
		return false;
	if (tcgetattr(fd, &settings))
		return explain(link->host, errno, err);
	cfmakeraw(&settings);
	cfsetspeed(&settings, speed);
	settings.c_iflag &= ~(tcflag_t)(IXOFF | IXANY);
	settings.c_cflag &= ~(tcflag_t)(CSTOPB | CRTSCTS);
	settings.c_cflag |= CLOCAL | CREAD;
	if (tcsetattr(fd, TCSANOW, &settings))
		return explain(link->host, errno, err);
	/* What came before we opened the port is of unknown age. */
	tcflush(fd, TCIFLUSH);
	return true;
}

static void unplugged(struct link *link, int error UNUSED)
{
	link_failed(link, STEP_CONNECT, _("%s was unplugged. It is opened again when it returns."),
		    link->host);
}

static void serial_open(struct link *link)
{
	int fd = open(link->host, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	struct error err = { 0 };

	if (fd < 0)
		explain(link->host, errno, &err);
	link->step = STEP_CONNECT;
	if (fd < 0 || !lock(fd, link->host, &err) || !configure(fd, link, &err)) {
		if (fd >= 0)
			close(fd);
		link_failed(link, STEP_CONNECT, "%s", err.text);
		return;
	}
	struct stream *stream = xcalloc(1, sizeof *stream);

	*stream = (struct stream){ .link = link, .received = link_bytes, .ended = unplugged };
	link->io = stream;
	stream_open(stream, fd);
	link_opened(link);
}

static void serial_close(struct link *link, bool orderly)
{
	struct stream *stream = link->io;

	if (!stream)
		return;
	ioctl(stream->fd, TIOCNXCL);
	stream_close(stream, orderly);
	free(stream);
	link->io = NULL;
}

static bool serial_send(struct link *link, const char *topic UNUSED, const void *data,
			size_t length)
{
	return link->io && stream_write(link->io, data, length);
}

static const struct transport serial_transport = {
	.name = "serial",
	.open = serial_open,
	.close = serial_close,
	.send = serial_send,
};
REGISTER(transports, serial_transport);
