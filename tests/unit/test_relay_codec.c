/* The relay board's codec, against the vendor's samples and seeded random streams. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/relay/schedule.h"
#include "backend/util/text.h"

#define FIRST_TIMER "05 00 03 02 71 07 1d 07 1e 00 71 07 1d 08 00 00 05 00 00 00 3c 00 00 00 00"
#define SECOND_TIMER "04 00 01 02 71 07 1d 13 00 00 71 07 1d 13 1e 00 dc 05 00 00 b8 0b 00 00 00"
#define NET "c0 a8 01 f9 ff ff ff 00 c0 a8 01 01 c0 a8 01 01 d0 07 50 00"

struct bytes {
	uint8_t data[256];
	size_t length;
};

static struct bytes hex(const char *text)
{
	struct buffer parsed = { 0 };
	struct bytes bytes = { 0 };

	assert_true(hex_parse(&parsed, text, NULL));
	memcpy(bytes.data, parsed.data, parsed.length);
	bytes.length = parsed.length;
	buffer_free(&parsed);
	return bytes;
}

static size_t split(const char *text, bool quiet)
{
	struct bytes wire = hex(text);

	return relay_split(wire.data, wire.length, quiet, -1);
}

static struct relay_frame decode(const char *text)
{
	struct bytes wire = hex(text);
	struct relay_frame frame;

	assert_true(relay_decode(wire.data, wire.length, &frame));
	return frame;
}

static uint32_t seed;

static uint32_t roll(uint32_t below)
{
	seed ^= seed << 13;
	seed ^= seed >> 17;
	seed ^= seed << 5;
	return seed % below;
}

TEST(reply_is_framed_by_command_not_by_length)
{
	const char *wire = "27 00 00 01 02 00 00 20 24 00 00 80";
	struct relay_frame reply = decode(wire);

	assert_int_equal(split(wire, false), 12);
	assert_int_equal(relay_get(reply.payload + 1, 4), 0x80000024);
	assert_true(relay_length_holds(&reply));
}

TEST(state_counts_although_the_success_bit_is_clear)
{
	const char *wire = "01 00 00 00 00 05 00 10 0F 00 00 00";
	struct relay_frame reply = decode(wire);

	assert_int_equal(split(wire, false), 12);
	assert_true(relay_is_positive(&reply));
}

TEST(bare_header_is_known_by_quiet_or_by_the_next_frame)
{
	assert_int_equal(split("2B 01 00 00 00 00 00", false), 0);
	assert_int_equal(split("2B 01 00 00 00 00 00", true), 7);
	assert_int_equal(
		split("01 01 00 00 00 00 00  08 00 00 01 06 00 01 00 00 01 00 00 00", false), 7);
}

TEST(clock_has_six_or_seven_bytes)
{
	assert_int_equal(split("08 00 00 01 00 06 00 71 07 1d 07 1e 00", false), 13);
	assert_int_equal(split("08 00 00 01 07 00 00 0d 08 1d 07 1e 00", false), 0);
	assert_int_equal(split("08 00 00 01 07 00 00 0d 08 1d 07 1e 00 04", false), 14);
	assert_int_equal(split("08 00 00 01 00 00 00 0d 08 1d 07 1e 00 04", true), 14);
}

TEST(end_of_timers_carries_junk)
{
	const char *wire =
		"06 00 00 10 19 00 54 00 56 01 42 58 00 00 00 01 00 07 58 ea f8 ef 1a c7 81 6b 80 1d 53 83 b2 40";
	struct relay_frame reply = decode(wire);

	assert_int_equal(split(wire, false), 32);
	assert_false(relay_is_positive(&reply));
}

TEST(stream_resynchronises_after_junk_and_after_a_cut_frame)
{
	assert_int_equal(split("01 AA FF 32  01 00 00 01 05 00 1F 10 0F 00 00 00", false), 4);
	assert_int_equal(
		split("01 00 00 01 05 00 1F 10  02 00 00 01 05 00 09 08 01 00 00 00", false), 8);
	assert_int_equal(split("4F 4B 01 00", false), 2);
}

TEST(only_a_wrong_checksum_other_than_zero_is_a_fault)
{
	struct relay_frame right = decode("22 00 00 01 14 00 5a " NET);
	struct relay_frame zero = decode("22 00 00 01 14 00 00 " NET);
	struct relay_frame wrong = decode("22 00 00 01 14 00 5b " NET);

	assert_true(relay_checksum_holds(&right));
	assert_true(relay_checksum_holds(&zero));
	assert_false(relay_checksum_holds(&wrong));
}

static struct relay_frame random_reply(void)
{
	struct relay_frame frame = { .index = (uint16_t)roll(65536), .success = true };

	do
		frame.command = (uint8_t)roll(RELAY_COMMANDS);
	while (!relay_command(frame.command));
	const struct relay_command_def *def = relay_command(frame.command);

	frame.phase = def->phased ? (uint8_t)roll(3) : 0;
	frame.length = def->reply[frame.phase] + (frame.command == RELAY_READ_CLOCK ? roll(2) : 0);
	for (size_t i = 0; i < frame.length; i++)
		frame.payload[i] = (uint8_t)roll(i ? 256 : RELAY_CHANNELS + 1);
	return frame;
}

TEST(encoding_and_decoding_agree)
{
	seed = 1;
	for (int round = 0; round < 5000; round++) {
		struct relay_frame frame = random_reply();
		struct relay_frame again;
		struct buffer wire = { 0 };

		relay_encode(&wire, &frame);
		assert_true(relay_decode((uint8_t *)wire.data, wire.length, &again));
		assert_int_equal(again.command, frame.command);
		assert_int_equal(again.index, frame.index);
		assert_int_equal(again.phase, frame.phase);
		assert_int_equal(again.length, frame.length);
		assert_memory_equal(again.payload, frame.payload, frame.length);
		assert_true(relay_is_positive(&again) && relay_checksum_holds(&again));
		buffer_free(&wire);
	}
}

/* Adds a reply with one of the quirks that boards have. */
static void add_quirky(struct buffer *stream)
{
	struct relay_frame frame = random_reply();
	size_t at = stream->length;
	uint32_t quirk = roll(8);

	if (quirk == 0) {
		buffer_add_text(stream, "OK");
		return;
	}
	if (quirk == 1)
		frame = (struct relay_frame){ .command = frame.command, .index = frame.index };
	if (quirk == 2 && relay_command(frame.command)->state)
		frame.success = false;
	relay_encode(stream, &frame);
	if (roll(2)) {
		stream->data[at + 5] = stream->data[at + 4];
		stream->data[at + 4] = 0;
	}
	if (quirk == 3)
		stream->data[at + 6] = 0;
	if (quirk == 4)
		stream->data[at + 3] |= 0x0E;
}

/* Feeds the stream in pieces of at most `piece` bytes, and notes where each frame ends. */
static size_t cut(const struct buffer *stream, uint32_t piece, size_t *ends)
{
	const uint8_t *data = (const uint8_t *)stream->data;
	size_t count = 0;

	for (size_t used = 0, have = 0; used < stream->length;) {
		bool quiet = have == stream->length;
		size_t more = 1 + roll(piece);
		size_t size;

		have = MIN(have + more, stream->length);
		while (used < have && (size = relay_split(data + used, have - used, quiet, -1)))
			ends[count++] = used += size;
	}
	return count;
}

TEST(any_splitting_of_a_stream_decodes_alike)
{
	enum {
		FRAMES = 12
	};

	seed = 2;
	for (int round = 0; round < 2000; round++) {
		struct buffer stream = { 0 };
		size_t expected[FRAMES];
		size_t found[FRAMES * 40];

		for (int i = 0; i < FRAMES; i++) {
			add_quirky(&stream);
			expected[i] = stream.length;
		}
		for (uint32_t piece = 1; piece < 2000; piece *= 6) {
			assert_int_equal(cut(&stream, piece, found), FRAMES);
			assert_memory_equal(found, expected, sizeof expected);
		}
		buffer_free(&stream);
	}
}

TEST(rule_times_are_big_endian_ticks)
{
	struct bytes rule = hex("01 05 00 0a 00 00 00 00 01");

	assert_string_equal(relay_rule_value(rule.data, RULE_MODE).text, "follow");
	assert_int_equal(relay_rule_get(rule.data, RULE_DEBOUNCE), 100);
	assert_int_equal(relay_rule_get(rule.data, RULE_OUTPUT), 2);
	relay_rule_put(rule.data, RULE_DELAY_AFTER, 3000);
	assert_memory_equal(rule.data, hex("01 05 00 0a 00 00 01 2c 01").data, RELAY_RULE_BYTES);
}

TEST(name_is_gb2312_of_at_most_19_bytes)
{
	uint8_t bytes[RELAY_NAME_BYTES];
	struct buffer text = { 0 };

	assert_true(relay_name_encode("水泵", bytes, NULL));
	assert_memory_equal(bytes, "\xCB\xAE\xB1\xC3", 5);
	assert_true(relay_name_encode("一二三四五六七八九1", bytes, NULL));
	assert_false(relay_name_encode("一二三四五六七八九十", bytes, NULL));
	assert_false(relay_name_encode("😀", bytes, NULL));
	memset(bytes, 0xFF, sizeof bytes);
	assert_true(relay_name_decode(bytes, &text));
	assert_int_equal(text.length, 0);
	buffer_free(&text);
}

static void assert_reads(const char *node, int unit, const char *expected)
{
	struct relay_timer timer;
	struct buffer text = { 0 };

	relay_timer_decode(hex(node).data, &timer);
	relay_timer_describe(&text, &timer, unit);
	assert_string_equal(buffer_text(&text), expected);
	buffer_free(&text);
}

TEST(sample_timers_read_as_schedules)
{
	assert_reads(FIRST_TIMER, 1000, "out 6, daily 07:30-08:00, 5 s in every 60 s");
	assert_reads(FIRST_TIMER, 1, "out 6, daily 07:30-08:00, 5 ms in every 60 ms");
	assert_reads(SECOND_TIMER, 1, "out 5, daily 19:00-19:30");
}

/* `node` is the timer's first 16 bytes. */
static void assert_makes(const char *settings, const char *node)
{
	struct relay_schedule schedule;
	uint8_t bytes[RELAY_TIMER_BYTES];

	assert_true(relay_schedule_parse(&schedule, settings, 1, NULL));
	relay_timer_encode(&schedule.timers[0], bytes);
	assert_memory_equal(bytes, hex(node).data, 16);
}

TEST(each_cycle_takes_as_much_of_a_time_as_it_needs)
{
	assert_makes("output=1 cycle=year start=02-29T07:30 end=03-01T08:00",
		     "0000 01 00 64011d071e00 640201080000");
	assert_makes("output=1 cycle=month start=31T07:30 end=31T08:00",
		     "0000 01 01 64001f071e00 64001f080000");
	assert_makes("output=1 cycle=day start=7:30 end=08:00:05",
		     "0000 01 02 640001071e00 640001080005");
	assert_makes("output=1 cycle=hour start=15:00 end=20:30",
		     "0000 01 03 640001000f00 64000100141e");
	assert_makes("output=1 cycle=minute start=5 end=20",
		     "0000 01 04 640001000005 640001000014");
	assert_makes("output=1 cycle=second on=200ms period=1s",
		     "0000 03 05 640001000000 640001000000");
	assert_makes("output=1 cycle=week start=sun-07:30 end=sat-08:00",
		     "0000 01 06 640000071e00 640006080000");
	assert_makes(
		"output=32 cycle=once start=2026-03-01T07:30:00 end=2026-03-02T00:00 enabled=off",
		"1f00 00 08 7e0201071e00 7e0202000000");
}

/* 25 December 2026 is a Friday. */
TEST(timer_runs_only_inside_its_window)
{
	static const struct {
		const char *settings;
		bool runs;
	} cases[] = {
		{ "day start=23:30 end=23:31", true },
		{ "day start=23:00 end=23:30", false },
		{ "day start=22:00 end=06:00", true },
		{ "day start=23:45 end=06:00", false },
		{ "day start=22:00 end=06:00 enabled=off", false },
		{ "week start=fri-08:00 end=mon-08:00", true },
		{ "week start=sat-08:00 end=fri-08:00", false },
		{ "hour start=29:00 end=31:00", true },
		{ "minute start=10 end=20", false },
		{ "second", true },
		{ "month start=24T00:00 end=26T00:00", false },
		{ "once start=2026-12-24T00:00 end=2027-01-01T00:00", true },
		{ "once start=2025-12-24T00:00 end=2025-12-26T00:00", false },
	};
	const uint8_t now[] = { 126, 11, 25, 23, 30, 0 };
	struct relay_schedule schedule;

	for (size_t i = 0; i < COUNT(cases); i++) {
		char *text = xformat("output=1 cycle=%s", cases[i].settings);

		assert_true(relay_schedule_parse(&schedule, text, 1, NULL));
		assert_int_equal(relay_timer_runs(schedule.timers, now), cases[i].runs);
		free(text);
	}
}

TEST(any_byte_of_noise_before_a_reply_is_told_by_the_index)
{
	struct bytes wire = hex("00  01 05 00 01 05 00 1F 10 0F 00 00 00");

	for (int noise = 0; noise < 256; noise++) {
		wire.data[0] = (uint8_t)noise;
		assert_int_equal(relay_noise_length(wire.data, wire.length, 0x01, 5), 1);
	}
	assert_int_equal(relay_noise_length(wire.data + 1, wire.length - 1, 0x01, 5), 0);
}

TEST(impossible_timers_are_refused)
{
	static const char *const texts[] = {
		"output=1 cycle=once start=2026-02-29T07:30 end=2026-03-01T07:30",
		"output=1 cycle=once start=2026-03-02T07:30 end=2026-03-01T07:30",
		"output=1 cycle=once start=07:30 end=08:00",
		"output=1 cycle=day start=24:00 end=08:00",
		"output=1 cycle=day start=07:30",
		"output=1 cycle=day start=07:30 end=07:30",
		"output=1 cycle=week start=07:30 end=08:00",
		"output=33 cycle=day start=07:30 end=08:00",
		"output=1 cycle=day start=07:30 end=08:00 on=5s",
		"output=1 cycle=day start=07:30 end=08:00 on=5s period=4s",
		"output=1 cycle=day start=07:30 end=08:00 colour=red",
		"",
		";",
	};
	struct relay_schedule schedule;

	for (size_t i = 0; i < COUNT(texts); i++)
		assert_false(relay_schedule_parse(&schedule, texts[i], 1, NULL));
}

static void random_timer(struct relay_timer *timer)
{
	static const uint32_t limits[] = { 256, 12, 8, 24, 60, 60 };

	*timer = (struct relay_timer){ .channel = (uint16_t)roll(34), .options = (uint8_t)roll(5) };
	timer->cycle = (uint8_t)roll(10);
	for (size_t i = 0; i < COUNT(limits); i++) {
		timer->start[i] = (uint8_t)roll(limits[i]);
		timer->end[i] = (uint8_t)roll(limits[i]);
	}
	timer->on = roll(2) ? roll(5000) : 0;
	timer->period = roll(2) ? roll(UINT32_MAX) : 0;
}

TEST(text_of_any_table_gives_the_same_bytes_back)
{
	seed = 3;
	for (int round = 0; round < 300; round++) {
		struct relay_schedule schedule = { .count = (int)roll(RELAY_TIMERS_USUAL + 1) };
		struct relay_schedule again;
		struct buffer text = { 0 };
		int unit = roll(2) ? 1 : 1000;

		for (int i = 0; i < schedule.count; i++)
			random_timer(&schedule.timers[i]);
		relay_schedule_format(&text, &schedule, unit);
		assert_true(relay_schedule_parse(&again, text.data, unit, NULL));
		assert_true(relay_schedule_equal(&schedule, &again));
		buffer_free(&text);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reply_is_framed_by_command_not_by_length),
		cmocka_unit_test(state_counts_although_the_success_bit_is_clear),
		cmocka_unit_test(bare_header_is_known_by_quiet_or_by_the_next_frame),
		cmocka_unit_test(clock_has_six_or_seven_bytes),
		cmocka_unit_test(end_of_timers_carries_junk),
		cmocka_unit_test(stream_resynchronises_after_junk_and_after_a_cut_frame),
		cmocka_unit_test(only_a_wrong_checksum_other_than_zero_is_a_fault),
		cmocka_unit_test(encoding_and_decoding_agree),
		cmocka_unit_test(any_splitting_of_a_stream_decodes_alike),
		cmocka_unit_test(rule_times_are_big_endian_ticks),
		cmocka_unit_test(name_is_gb2312_of_at_most_19_bytes),
		cmocka_unit_test(sample_timers_read_as_schedules),
		cmocka_unit_test(each_cycle_takes_as_much_of_a_time_as_it_needs),
		cmocka_unit_test(timer_runs_only_inside_its_window),
		cmocka_unit_test(any_byte_of_noise_before_a_reply_is_told_by_the_index),
		cmocka_unit_test(impossible_timers_are_refused),
		cmocka_unit_test(text_of_any_table_gives_the_same_bytes_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
