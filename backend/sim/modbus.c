/* A radar level meter that speaks Modbus, alone or as several units of one bus. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>

#include "backend/sim/server.h"

enum {
	UNITS = 256,
	AT_LEVEL = 0, /* a float, high word first */
	AT_MILLIMETRES = 2,
	AT_TEMPERATURE,
	AT_STATUS,
	AT_DISTANCE = 6, /* a float, low word first */
	AT_ECHOES = 8,	 /* 64 bits */
	AT_MODEL = 12,
	MEASURED = 20, /* the registers below cannot be written */
	AT_HEIGHT = 20,
	AT_DAMPING,
	AT_LIMIT,
	FRAME_GAP = 200, /* ms of silence after which half a request is dropped */
	RIVAL_PERIOD = 300,
};

struct meter {
	uint16_t *registers; /* NULL for a unit that is not there */
	uint8_t *coils;
};

struct bus {
	struct meter meters[UNITS];
	int size, first_unit;
	bool *holes;
	double level, shown;
	uint64_t echoes;
	int64_t rival_due;
};

/* A request without its framing. */
struct pdu {
	int unit, function, address, count;
	const uint8_t *bytes; /* from the function on */
	size_t length;
};

static int word(const uint8_t *at)
{
	return at[0] * 256 + at[1];
}

static void put_word(struct buffer *out, int value)
{
	buffer_add(out, (uint8_t[]){ (uint8_t)(value / 256), (uint8_t)value }, 2);
}

static unsigned check_of(const void *data, size_t length)
{
	unsigned sum = 0xFFFF;

	for (size_t bit = 0; bit < 8 * length; bit++)
		sum = sum >> 1 ^ ((sum ^ ((const uint8_t *)data)[bit / 8] >> bit % 8) & 1) * 0xA001;
	return sum;
}

static void put_float(uint16_t *high, uint16_t *low, float number)
{
	uint32_t bits;

	memcpy(&bits, &number, sizeof bits);
	*high = bits >> 16;
	*low = bits & 0xFFFF;
}

static void measure(struct sim *sim, uint16_t *registers)
{
	const struct bus *bus = sim->state;
	bool lost = sim_faulty(sim, "lost-echo");
	int millimetres = lost ? 0 : (int)lround(MIN(MAX(bus->shown, 0), 65) * 1000);

	put_float(&registers[AT_LEVEL], &registers[AT_LEVEL + 1], (float)millimetres / 1000);
	put_float(&registers[AT_DISTANCE + 1], &registers[AT_DISTANCE],
		  (float)(registers[AT_HEIGHT] - millimetres) / 1000);
	registers[AT_MILLIMETRES] = (uint16_t)millimetres;
	registers[AT_TEMPERATURE] = (uint16_t)-35;
	registers[AT_STATUS] = lost;
	for (int i = 0; i < 4; i++) {
		registers[AT_ECHOES + i] = bus->echoes >> (48 - 16 * i) & 0xFFFF;
		registers[AT_MODEL + i] =
			(uint16_t)word((const uint8_t *)&"LM-80 R2"[2 * (size_t)i]);
	}
}

static int read_bits(const struct meter *meter, const struct pdu *pdu, struct buffer *out)
{
	bool high = meter->registers[AT_MILLIMETRES] > meter->registers[AT_LIMIT];
	uint8_t bytes[250] = { 0 };

	if (pdu->count > 2000)
		return 3;
	for (int i = 0, at = pdu->address; i < pdu->count; i++, at++)
		if (pdu->function == 1 ? meter->coils[at] : !at && high)
			bytes[i / 8] |= 1 << i % 8;
	buffer_add_byte(out, (pdu->count + 7) / 8);
	buffer_add(out, bytes, (size_t)(pdu->count + 7) / 8);
	return 0;
}

static int read_registers(const struct meter *meter, const struct pdu *pdu, struct buffer *out)
{
	if (pdu->count > 125)
		return 3;
	buffer_add_byte(out, 2 * pdu->count);
	for (int i = 0; i < pdu->count; i++)
		put_word(out, meter->registers[pdu->address + i]);
	return 0;
}

static int obey(struct sim *sim, struct meter *meter, const struct pdu *pdu, struct buffer *out)
{
	bool many = pdu->function >= 15, coils = pdu->function == 5 || pdu->function == 15;
	const uint8_t *values = pdu->bytes + (many ? 6 : 3);

	if (sim_is(sim, "write", many ? "6" : "16"))
		return 1;
	if (many && pdu->length != 6 + (size_t)(coils ? (pdu->count + 7) / 8 : 2 * pdu->count))
		return 3;
	if (pdu->function == 5 && word(values) != 0xFF00 && word(values))
		return 3;
	if (!coils && pdu->address < MEASURED)
		return 2;
	for (int i = 0; i < pdu->count && !sim_faulty(sim, "lying"); i++)
		if (coils)
			meter->coils[pdu->address + i] = values[i / 8] >> i % 8 & 1;
		else
			meter->registers[pdu->address + i] = (uint16_t)word(values + 2 * (size_t)i);
	sim_event(sim, "write", "unit %d: function %d at %d, count %d", pdu->unit, pdu->function,
		  pdu->address, pdu->count);
	buffer_add(out, pdu->bytes + 1, 4);
	return 0;
}

/* Returns an exception, 0 for none, or -1 for silence. */
static int serve(struct sim *sim, struct pdu *pdu, struct buffer *out)
{
	struct bus *bus = sim->state;
	struct meter *meter =
		&bus->meters[sim_faulty(sim, "any-unit") ? bus->first_unit : pdu->unit];
	int function = pdu->function;

	if (sim_faulty(sim, "absent"))
		return 11;
	if (!meter->registers)
		return -1;
	if (!function || (function > 6 && function != 15 && function != 16))
		return 1;
	if (pdu->length < 5)
		return 3;
	pdu->address = word(pdu->bytes + 1);
	pdu->count = function == 5 || function == 6 ? 1 : word(pdu->bytes + 3);
	for (int at = pdu->address; at < pdu->address + pdu->count; at++)
		if (at >= bus->size || bus->holes[at])
			return sim_faulty(sim, "silent-holes") ? -1 : 2;
	if (!pdu->count)
		return 3;
	measure(sim, meter->registers);
	if (function > 4)
		return obey(sim, meter, pdu, out);
	return (function < 3 ? read_bits : read_registers)(meter, pdu, out);
}

static void send_rtu(struct sim_peer *peer, struct buffer *body)
{
	unsigned check = check_of(body->data, body->length) ^ sim_faulty(peer->sim, "bad-checksum");

	buffer_add(body, (uint8_t[]){ check & 0xFF, check >> 8 }, 2);
	sim_peer_send(peer, body->data, body->length);
}

/* `header` is that of a TCP request, or NULL. */
static void answer(struct sim_peer *peer, const uint8_t *header, const uint8_t *body, size_t length)
{
	struct pdu pdu = { body[0], body[1], .bytes = body + 1, .length = length - 1 };
	struct buffer out = { 0 }, whole = { 0 };

	buffer_add(&out, body, 2);
	int exception = serve(peer->sim, &pdu, &out);

	if (exception > 0) {
		out.data[1] = (char)(pdu.function | 0x80);
		buffer_add_byte(&out, exception);
	}
	if (!exception && pdu.function > 4)
		sim_peer_obeyed(peer);
	if (exception >= 0 && header) {
		buffer_add(&whole, header, 4);
		put_word(&whole, (int)out.length);
		buffer_add(&whole, out.data, out.length);
		sim_peer_send(peer, whole.data, whole.length);
	} else if (exception >= 0) {
		send_rtu(peer, &out);
	}
	buffer_free(&out);
	buffer_free(&whole);
}

/* A pseudo-terminal has no wire, but it does show the speed that its user chose. */
static bool has_wrong_speed(const struct sim_peer *peer)
{
	static const struct {
		const char *baud;
		speed_t code;
	} codes[] = { { "2400", B2400 },   { "4800", B4800 },	{ "9600", B9600 },
		      { "19200", B19200 }, { "38400", B38400 }, { "115200", B115200 } };
	struct termios line;

	for (size_t i = 0; i < COUNT(codes); i++)
		if (sim_is(peer->sim, "baud", codes[i].baud) && !tcgetattr(peer->fd, &line))
			return cfgetospeed(&line) != codes[i].code;
	return false;
}

/* Each returns the bytes that it has used, or 0 to wait for more. */
static size_t take_rtu(struct sim_peer *peer, const uint8_t *data, size_t length)
{
	if (length < 8)
		return 0;
	size_t whole = data[1] == 15 || data[1] == 16 ? 9U + data[6] : 8;

	if (length < whole)
		return 0;
	if (sim_faulty(peer->sim, "echo"))
		sim_peer_send(peer, data, whole);
	if (has_wrong_speed(peer))
		sim_peer_send(peer, "\xF8\x80\xFE\x78", 4);
	else if (check_of(data, whole))
		return length;
	else
		answer(peer, NULL, data, whole - 2);
	return whole;
}

static size_t take_tcp(struct sim_peer *peer, const uint8_t *data, size_t length)
{
	if (length < 8)
		return 0;
	size_t body = (size_t)word(data + 4);

	if (word(data + 2) || body < 2 || body > 254)
		return length;
	if (length < 6 + body)
		return 0;
	answer(peer, data, data + 6, body);
	return 6 + body;
}

static void received(struct sim_peer *peer)
{
	while (peer->input.length) {
		const uint8_t *data = (const uint8_t *)peer->input.data;
		size_t used = (sim_is(peer->sim, "framing", "tcp") ? take_tcp : take_rtu)(
			peer, data, peer->input.length);

		if (!used)
			return;
		sim_trace(peer->sim, NULL, data, used);
		buffer_drop(&peer->input, used);
	}
}

static void poll_as_rival(struct sim_peer *peer)
{
	const struct bus *bus = peer->sim->state;
	const uint8_t body[] = { (uint8_t)bus->first_unit, 3, 0, 0, 0, AT_STATUS + 1 };
	struct buffer request = { 0 };

	buffer_add(&request, body, sizeof body);
	send_rtu(peer, &request);
	answer(peer, NULL, body, sizeof body);
	buffer_free(&request);
}

static void tick(struct sim *sim, double seconds UNUSED)
{
	struct bus *bus = sim->state;
	bool rival =
		sim_faulty(sim, "second-master") && sim_every(sim, &bus->rival_due, RIVAL_PERIOD);

	bus->shown = bus->level + sim_noise(sim, 0.004);
	bus->echoes += !sim_is(sim, "still", "on");
	if (sim_is(sim, "framing", "tcp"))
		return;
	LIST_EACH (sim_peers(sim), struct sim_peer, peer) {
		if (loop_now(sim->loop) - peer->heard > FRAME_GAP)
			buffer_clear(&peer->input);
		if (rival)
			poll_as_rival(peer);
	}
}

/* Sets the flags of a list such as 1,5..9. */
static bool read_list(const struct sim *sim, const char *option, bool *flags, int size,
		      struct error *err)
{
	struct list pieces = { 0 };
	bool good = true;

	sim_split(sim_text(sim, option), ",", &pieces);
	LIST_EACH (&pieces, char, piece) {
		char *end;
		long first = strtol(piece, &end, 10);
		long last =
			end != piece && !strncmp(end, "..", 2) ? strtol(end + 2, &end, 10) : first;

		good = good && !*end && first >= 0 && first <= last && last < size;
		for (long i = first; good && i <= last; i++)
			flags[i] = true;
	}
	list_free(&pieces, free);
	return good || fail(err, ERR_USAGE, _("%s is a list such as 1,5..9, within 0..%d"), option,
			    size - 1);
}

static bool start(struct sim *sim, struct error *err)
{
	static const struct sim_service tcp = { "modbus", 16, NULL, received };
	static const struct sim_service rtu = { "modbus-rtu+tcp", 4, NULL, received };
	struct bus *bus = sim->state;
	bool present[UNITS] = { false };

	bus->size = (int)sim_number(sim, "size");
	bus->holes = xcalloc((size_t)bus->size, sizeof *bus->holes);
	bus->level = bus->shown = sim_number(sim, "level");
	bus->echoes = UINT64_C(9007199254740993);
	if (!read_list(sim, "units", present, UNITS, err) ||
	    !read_list(sim, "holes", bus->holes, bus->size, err))
		return false;
	for (int unit = UNITS; unit-- > 0;) {
		struct meter *meter = &bus->meters[unit];

		if (!present[unit])
			continue;
		bus->first_unit = unit;
		meter->registers = xcalloc((size_t)bus->size, sizeof *meter->registers);
		meter->coils = xcalloc((size_t)bus->size, 1);
		meter->registers[AT_HEIGHT] = 8000;
		meter->registers[AT_DAMPING] = 5;
		meter->registers[AT_LIMIT] = 6000;
	}
	if (sim_is(sim, "framing", "rtu"))
		return sim_serve_terminal(sim, &rtu, "modbus-rtu", err);
	return sim_serve(sim, sim_is(sim, "framing", "tcp") ? &tcp : &rtu, err);
}

static void stop(struct sim *sim)
{
	struct bus *bus = sim->state;

	for (int unit = 0; unit < UNITS; unit++) {
		free(bus->meters[unit].registers);
		free(bus->meters[unit].coils);
	}
	free(bus->holes);
}

static bool control_level(struct sim *sim, char **args, struct error *err UNUSED)
{
	struct bus *bus = sim->state;

	bus->level = bus->shown = sim_argument(args[0]);
	return true;
}

static const struct sim_option options[] = {
	{ "framing", "tcp|rtu|rtu-tcp", "tcp", N_("With rtu it is on a pseudo-terminal") },
	{ "path", "PATH", NULL, N_("Where the link to that terminal goes") },
	{ "baud", "2400|4800|9600|19200|38400|115200", NULL,
	  N_("On a terminal at any other speed, it answers with noise") },
	{ "units", "LIST", "1", N_("The units that answer, as 1,5..9") },
	{ "size", "32..65536", "1000", N_("How many addresses each table has") },
	{ "holes", "LIST", NULL, N_("Addresses that it does not have") },
	{ "write", "any|6|16", "any", N_("The only function that it takes for a register") },
	{ "level", "NUMBER", "3.1", N_("The level, in metres") },
	{ 0 },
};

static const struct sim_fault faults[] = {
	{ "lost-echo", N_("The radar loses its echo, and the level reads 0") },
	{ "echo", N_("The adapter sends each RTU request back") },
	{ "second-master", N_("Another master polls on the RTU bus") },
	{ "bad-checksum", N_("Sends wrong checksums") },
	{ "silent-holes", N_("Says nothing to an address that it does not have") },
	{ "any-unit", N_("Answers to every unit") },
	{ "absent", N_("A gateway answers that the device does not") },
	{ 0 },
};

static const struct sim_control controls[] = {
	{ "level", { "NUMBER" }, N_("The level, in metres"), control_level },
	{ 0 },
};

static const struct sim_kind modbus_simulator = {
	.name = "modbus",
	.help = N_("A Modbus level meter, on TCP or a serial bus"),
	.medium = &sim_server,
	.options = options,
	.faults = faults,
	.controls = controls,
	.state_size = sizeof(struct bus),
	.start = start,
	.stop = stop,
	.tick = tick,
};
REGISTER(sim_kinds, modbus_simulator);
