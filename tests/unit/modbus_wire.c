#include "tests/unit/modbus_wire.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/site/url.h"
#include "tests/unit/bench_site.h"
#include "tui/commands/command.h"

struct wire wire;

struct piece {
	struct timer timer;
	struct buffer bytes;
};

static struct {
	struct link *link;
	struct list pieces;
	struct request *request;
	int64_t last_byte;
	char *value;
} own;

static int64_t now(void)
{
	return loop_now(wire.site->loop);
}

static void piece_free(void *item)
{
	struct piece *piece = item;

	timer_stop(&piece->timer);
	buffer_free(&piece->bytes);
	free(piece);
}

static void arrive(void *item)
{
	struct piece *piece = item;

	list_remove(&own.pieces, piece);
	own.last_byte = now();
	link_bytes(own.link, piece->bytes.data, piece->bytes.length);
	piece_free(piece);
}

static void send_later(const void *data, size_t length, int64_t delay)
{
	size_t step = wire.trickle ? 1 : length;

	for (size_t at = 0; at < length; at += step, delay += wire.trickle) {
		struct piece *piece = xcalloc(1, sizeof *piece);

		buffer_add(&piece->bytes, (const char *)data + at, step);
		list_add(&own.pieces, piece);
		timer_start(&piece->timer, wire.site->loop, delay, arrive, piece);
	}
}

static void add_crc(struct buffer *frame)
{
	unsigned crc = 0xFFFF;

	for (size_t i = 0; i < frame->length * 8; i++)
		crc = crc >> 1 ^ ((crc ^ (uint8_t)frame->data[i / 8] >> i % 8) & 1 ? 0xA001 : 0);
	buffer_add(frame, (uint8_t[]){ crc & 0xFF, crc >> 8 }, 2);
}

static void obey(const struct heard *heard, const uint8_t *body)
{
	const uint8_t *values = body + (heard->function > 6 ? 7 : 4);

	for (int i = 0; i < heard->count && !wire.lying; i++)
		if (heard->function % 10 == 5)
			wire.coils[heard->address + i] = values[i / 8] >> i % 8 & 1;
		else
			wire.registers[heard->address + i] = values[2 * i] << 8 | values[2 * i + 1];
}

/* Appends what follows the function, and returns an exception, 0, or -1 for silence. */
static int serve(const struct heard *heard, const uint8_t *body, struct buffer *out)
{
	int end = heard->address + heard->count;

	if (wire.dead[heard->unit] || wire.exception)
		return wire.dead[heard->unit] ? -1 : wire.exception;
	if (end > (int)COUNT(wire.registers) || (wire.hole >= heard->address && wire.hole < end))
		return wire.silent_hole ? -1 : 2;
	if (heard->function > 4) {
		if (wire.only_write && heard->function != wire.only_write)
			return 1;
		obey(heard, body);
		buffer_add(out, body + 2, 4);
		return 0;
	}
	uint8_t data[256] = { 0 };
	int size = heard->function < 3 ? (heard->count + 7) / 8 : 2 * heard->count;

	for (int i = 0; i < heard->count; i++)
		if (heard->function < 3) {
			data[i / 8] |= wire.coils[heard->address + i] << i % 8;
		} else {
			data[2 * i] = wire.registers[heard->address + i] >> 8;
			data[2 * i + 1] = wire.registers[heard->address + i] & 0xFF;
		}
	buffer_add_byte(out, size);
	buffer_add(out, data, size);
	return 0;
}

static bool take_request(struct link *link, const char *topic UNUSED, const void *data,
			 size_t length)
{
	bool rtu = strcmp(link->scheme->name, "modbus") != 0;
	const uint8_t *body = (const uint8_t *)data + (rtu ? 0 : 6);
	struct heard heard = { body[0], body[1], body[2] << 8 | body[3],
			       body[1] == 5 || body[1] == 6 ? 1 : body[4] << 8 | body[5], now() };
	struct buffer out = { 0 }, reply = { 0 };

	wire.log[wire.asked++ % WIRE_LOG] = heard;
	wire.writes += heard.function > 4;
	wire.collisions += own.pieces.count > 0;
	wire.least_gap = MIN(wire.least_gap, now() - own.last_byte);
	if (wire.echo)
		send_later(data, length, 1);
	buffer_add(&out, body, 2);
	int exception = serve(&heard, body, &out);

	if (exception > 0) {
		out.data[1] = (char)(body[1] | 0x80);
		buffer_add_byte(&out, exception);
	}
	if (!rtu) {
		buffer_add(&reply, data, 5);
		buffer_add_byte(&reply, (int)out.length);
	}
	buffer_add(&reply, out.data, out.length);
	if (rtu)
		add_crc(&reply);
	if (wire.noise)
		send_later("\xF8\x80\xFE\x78", 4, wire.delay);
	else if (exception >= 0)
		send_later(reply.data, reply.length, wire.late ? wire.late : wire.delay);
	wire.late = 0;
	buffer_free(&out);
	buffer_free(&reply);
	return true;
}

static void drop(struct link *link UNUSED, bool orderly UNUSED)
{
	list_free(&own.pieces, piece_free);
}

static void start_afresh(void)
{
	wire = (struct wire){ .hole = -1, .delay = 5, .least_gap = HOUR };
	wire.site = site_new(loop_new_virtual(BENCH_WALL));
	wire.client = client_join(wire.site, "tester", (struct asker){ 0 });
	wire.client->yes = true;
	own.last_byte = -HOUR;
	for (size_t i = 0; i < COUNT(wire.registers); i++)
		wire.registers[i] = (uint16_t)(1000 + i);
}

struct device *wire_add(const char *url, const char *map)
{
	static const struct transport transport = { "wire", link_opened, drop, take_request };
	char path[] = "/tmp/fieldcon-map-XXXXXX";
	int fd = map ? mkstemp(path) : -1;

	if (!wire.site)
		start_afresh();
	if (map && (write(fd, map, strlen(map)) < 0 || close(fd)))
		abort();
	char *whole = xformat("%s%s%s%s", url,
			      !map		 ? ""
			      : strchr(url, '?') ? "&"
						 : "?",
			      map ? "map=" : "", map ? path : "");
	struct device *device = device_add(wire.site, NULL, whole, &wire.err);

	free(whole);
	if (map)
		unlink(path);
	if (device) {
		own.link = device->link;
		own.link->transport = &transport;
	}
	return device;
}

int wire_end(void **state UNUSED)
{
	struct loop *loop = wire.site->loop;

	request_free(own.request);
	client_leave(wire.client);
	site_free(wire.site);
	drop(NULL, false);
	loop_free(loop);
	free(own.value);
	memset(&own, 0, sizeof own);
	wire.site = NULL;
	return 0;
}

void wire_hear(const char *hex)
{
	struct buffer bytes = { 0 };

	hex_parse(&bytes, hex, NULL);
	link_bytes(own.link, bytes.data, bytes.length);
	buffer_free(&bytes);
}

void wire_wait(int64_t ms)
{
	loop_advance(wire.site->loop, ms);
}

const struct request *wire_run(struct device *device, const char *line)
{
	struct list words = { 0 }, sets = { 0 };

	request_free(own.request);
	own.request = NULL;
	words_split(line, &words, NULL);
	char **rest = (char **)words.items + 1;
	int count = (int)words.count - 1;

	if (text_starts(line, "get"))
		own.request = request_new_get(device, count, rest, &wire.err);
	else if (!text_starts(line, "set"))
		own.request = request_new_action(device, words.items[0], count, rest, &wire.err);
	else if (request_new_sets(device, count, rest, &sets, &wire.err))
		own.request = sets.items[0];
	list_free(&sets, NULL);
	list_free(&words, free);
	if (own.request) {
		request_set_client(own.request, wire.client);
		request_submit(own.request, request_keep);
	}
	while (own.request && !own.request->finished)
		wire_wait(1);
	return own.request;
}

const char *wire_value(struct device *device, const char *name)
{
	const struct point *point = point_find(device, name);

	if (!point || point->quality != QUALITY_GOOD)
		return quality_name(point ? point->quality : QUALITY_NONE);
	free(own.value);
	return own.value = value_plain(&point->value);
}
