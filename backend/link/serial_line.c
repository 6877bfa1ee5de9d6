/* Only the kernel's own termios2 takes any rate, and its header cannot stand beside <termios.h>. */
#include "backend/link/serial_line.h"

#include <asm/termbits.h>
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define FRAMING (CSIZE | PARENB | PARODD | CSTOPB)

enum {
	RATE_TOLERANCE = 3 /* percent: past this, the two ends drift apart within a character */
};

/* A rate that has a code goes by it, since stty and older drivers know no other way. */
static tcflag_t rate_code(int baud)
{
	static const struct {
		int baud;
		tcflag_t code;
	} codes[] = {
		{ 300, B300 },	     { 600, B600 },	  { 1200, B1200 },     { 2400, B2400 },
		{ 4800, B4800 },     { 9600, B9600 },	  { 19200, B19200 },   { 38400, B38400 },
		{ 57600, B57600 },   { 115200, B115200 }, { 230400, B230400 }, { 460800, B460800 },
		{ 921600, B921600 },
	};

	for (size_t i = 0; i < COUNT(codes); i++)
		if (codes[i].baud == baud)
			return codes[i].code;
	return BOTHER;
}

static tcflag_t framing(const struct serial_line *line)
{
	static const tcflag_t sizes[] = { CS5, CS6, CS7, CS8 };

	return sizes[line->data_bits - 5] | (line->stop_bits == 2 ? CSTOPB : 0) |
	       (line->parity != 'N' ? PARENB : 0) | (line->parity == 'O' ? PARODD : 0);
}

struct serial_line serial_line_of(const struct options *options)
{
	return (struct serial_line){
		.baud = (int)options_number(options, "baud"),
		.data_bits = (int)options_number(options, "databits"),
		.stop_bits = (int)options_number(options, "stopbits"),
		.parity = (char)toupper((uint8_t)options_text(options, "parity")[0]),
	};
}

bool serial_is_pseudo(int fd)
{
	char name[256];

	return ttyname_r(fd, name, sizeof name) || strstr(name, "/pts/");
}

static bool set_raw(const struct serial_line *line, int fd, struct termios2 *settings)
{
	if (ioctl(fd, TCGETS2, settings))
		return false;
	settings->c_iflag = line->parity != 'N' ? INPCK : 0;
	settings->c_oflag = settings->c_lflag = 0;
	settings->c_cflag = (settings->c_cflag & HUPCL) | CLOCAL | CREAD | framing(line) |
			    rate_code(line->baud);
	settings->c_ispeed = settings->c_ospeed = (speed_t)line->baud;
	settings->c_cc[VMIN] = 1;
	settings->c_cc[VTIME] = 0;
	return !ioctl(fd, TCSETS2, settings) && !ioctl(fd, TCGETS2, settings);
}

bool serial_line_apply(const struct serial_line *line, int fd, const char *path, struct error *err)
{
	struct termios2 taken;

	if (!set_raw(line, fd, &taken))
		return fail(err, ERR_LINK, _("Cannot open %s: %s."), path, strerror(errno));
	/* A driver reports success, and keeps the nearest thing that its chip can do. */
	if (llabs((long long)taken.c_ospeed - line->baud) * 100 > RATE_TOLERANCE * line->baud)
		return fail(
			err, ERR_LINK,
			_("%s cannot run at %d baud, and chose %u. Try another rate or adapter."),
			path, line->baud, taken.c_ospeed);
	/* A pseudo-terminal has no wire, and always says 8 bits without parity. */
	if ((taken.c_cflag & FRAMING) != framing(line) && !serial_is_pseudo(fd))
		return fail(
			err, ERR_LINK,
			_("%s cannot do %d%c%d. Check databits, parity and stopbits, or try another adapter."),
			path, line->data_bits, line->parity, line->stop_bits);
	/* What came before we opened the port is of unknown age. */
	ioctl(fd, TCFLSH, TCIFLUSH);
	return true;
}
