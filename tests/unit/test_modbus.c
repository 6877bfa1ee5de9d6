/* The Modbus master against a scripted server, in the situations that trip other masters. */
#include "tests/unit/unit.h"

#include <stdio.h>
#include <string.h>

#include "backend/drivers/modbus/codec.h"
#include "backend/drivers/modbus/modbus.h"
#include "backend/util/text.h"
#include "tests/unit/bench_site.h"
#include "tests/unit/modbus_wire.h"

#define TCP "modbus://line"
#define RTU "modbus-rtu+tcp://line:1"
#define HEAD "name,table,wire address,type,order,multiplier,offset,unit,words,access,setting\n"
#define THREE HEAD "a,hr,10\nb,hr,11\nc,hr,12\n"
/* Another master reads hr.0 and hr.1 of unit 1, and gets 6 and 5. */
#define THEIR_REQUEST "01 03 00 00 00 02 C4 0B"
#define THEIR_REPLY "01 03 04 00 06 00 05 DA 31"

#define assert_runs(device, line, wanted) assert_int_equal(wire_run(device, line)->outcome, wanted)
#define assert_value(device, point, text) assert_string_equal(wire_value(device, point), text)
#define assert_holds(text, part) assert_string_equal(strstr(text, part) ? (part) : (text), part)

static void put(int address, const char *hex)
{
	struct buffer bytes = { 0 };

	assert_true(hex_parse(&bytes, hex, NULL));
	for (size_t i = 0; i < bytes.length; i += 2)
		wire.registers[address++] =
			(uint8_t)bytes.data[i] << 8 | (uint8_t)bytes.data[i + 1];
	buffer_free(&bytes);
}

static double number_in(const struct request *request, int row, const char *key)
{
	return json_get(cJSON_GetArrayItem(request->rows, row), key)->valuedouble;
}

TEST(requests_are_those_of_the_specification)
{
	static const uint16_t coils[] = { 1, 0, 1, 1, 0, 0, 1, 1, 1, 0 }, words[] = { 10, 0x102 };
	static const struct {
		int function;
		struct span span;
		const uint16_t *values;
		const char *hex;
	} cases[] = {
		{ 1, { REGISTERS_COILS, 19, 37 }, NULL, "11 01 00 13 00 25 0E 84" },
		{ 2, { REGISTERS_DISCRETE, 196, 22 }, NULL, "11 02 00 C4 00 16 BA A9" },
		{ 3, { REGISTERS_HOLDING, 107, 3 }, NULL, "11 03 00 6B 00 03 76 87" },
		{ 4, { REGISTERS_INPUT, 8, 1 }, NULL, "11 04 00 08 00 01 B2 98" },
		{ 5, { REGISTERS_COILS, 172, 1 }, coils, "11 05 00 AC FF 00 4E 8B" },
		{ 15, { REGISTERS_COILS, 19, 10 }, coils, "11 0F 00 13 00 0A 02 CD 01 BF 0B" },
		{ 16,
		  { REGISTERS_HOLDING, 1, 2 },
		  words,
		  "11 10 00 01 00 02 04 00 0A 01 02 C6 F0" },
	};

	wire_add(RTU, NULL);
	for (size_t i = 0; i < COUNT(cases); i++) {
		struct buffer frame = { 0 }, hex = { 0 };

		modbus_encode(&frame,
			      &(struct modbus_message){ .rtu = true,
							.unit = 17,
							.function = cases[i].function,
							.span = cases[i].span },
			      cases[i].values);
		hex_format(&hex, frame.data, frame.length);
		assert_string_equal(hex.data, cases[i].hex);
		buffer_free(&frame);
		buffer_free(&hex);
	}
}

TEST(the_manuals_number_stands_beside_the_wire_address)
{
	const struct request *request = wire_run(wire_add(TCP, NULL), "read ir 5 1");

	assert_int_equal(wire.log[0].address, 5);
	assert_true(number_in(request, 0, "address") == 5);
	assert_string_equal(json_string(request->rows->child, "manual"), "30006");
	assert_int_equal(register_manual_number(REGISTERS_HOLDING, 32260), 432261);
}

TEST(each_point_has_its_own_order)
{
	struct device *device =
		wire_add(TCP "?order=cdab",
			 HEAD "a,hr,0,f32,abcd\nb,hr,2,f32\nc,hr,4,f32,badc\nd,hr,6,f32,dcba\n");

	put(0, "435C6666 6666435C 5C436666 66665C43");
	assert_runs(device, "get a b c d hr.2:f32 hr.0", OUTCOME_ANSWERED);
	for (const char *name = "abcd"; *name; name++)
		assert_value(device, ((char[]){ *name, 0 }), "220.4");
	assert_value(device, "hr.2:f32", "220.4");
	assert_value(device, "hr.0", "17244");
}

TEST(no_digit_is_lost_and_none_is_made_up)
{
	struct device *device = wire_add(TCP, HEAD "warm,hr,20,i16,,0.1,-40\n");

	put(0, "FFFFFFFFFFFFFFFF 8000000000000000 499AF2B0 3FD3333333333334 7FC00000");
	put(20, "0191");
	wire_run(device, "get hr.0:u64 hr.0:i64 hr.4:i64 hr.8:f32 hr.10:f64 hr.14:f32 warm");
	assert_value(device, "hr.0:u64", "18446744073709551615");
	assert_value(device, "hr.0:i64", "-1");
	assert_value(device, "hr.4:i64", "-9223372036854775808");
	assert_value(device, "hr.8:f32", "1269334");
	assert_value(device, "hr.10:f64", "0.30000000000000004");
	assert_value(device, "hr.14:f32", "bad");
	assert_value(device, "warm", "0.1");
	assert_runs(device, "set hr.30:u64=9007199254740993", OUTCOME_CONFIRMED);
	assert_memory_equal(&wire.registers[30], ((uint16_t[]){ 0x20, 0, 0, 1 }), 8);
	assert_null(wire_run(device, "set hr.30:u64=18446744073709551616"));
	assert_null(wire_run(device, "set warm=0.15"));
}

static void check_hole(const char *url, bool silent)
{
	struct device *device = wire_add(url, THREE);

	wire.hole = 11;
	wire.silent_hole = silent;
	assert_runs(device, "get", OUTCOME_ANSWERED);
	assert_value(device, "a", "1010");
	assert_value(device, "b", "bad");
	assert_value(device, "c", "1012");
	wire.asked = 0;
	assert_runs(device, "get", OUTCOME_ANSWERED);
	assert_int_equal(wire.asked, 2);
	wire.hole = -1;
	site_start(wire.site);
	wire_wait(11 * MINUTE);
	assert_value(device, "b", "1011");
}

TEST(a_refused_hole_spoils_one_point_and_is_remembered)
{
	check_hole(TCP, false);
}

TEST(so_does_a_silent_one)
{
	check_hole(RTU, true);
}

TEST(polls_find_a_silent_hole_between_two_points)
{
	struct device *device = wire_add(RTU, HEAD "a,hr,10\nc,hr,12\n");

	wire.hole = 11;
	wire.silent_hole = true;
	site_start(wire.site);
	wire_wait(20 * SECOND);
	wire.asked = 0;
	wire_wait(10 * SECOND);
	assert_int_equal(wire.asked, 20);
	assert_value(device, "a", "1010");
	assert_value(device, "c", "1012");
}

TEST(neighbours_are_joined_up_to_the_block)
{
	assert_runs(wire_add(TCP, NULL), "read hr 0 300", OUTCOME_ANSWERED);
	assert_int_equal(wire.asked, 3);
	assert_int_equal(wire.log[0].count, 125);
	wire.asked = 0;
	wire_run(wire_add(TCP "?unit=2&block=10", NULL), "get hr.0 hr.8:u32 hr.9:u32");
	assert_int_equal(wire.asked, 2);
	assert_int_equal(wire.log[0].count, 10);
}

TEST(a_late_tcp_reply_is_dropped_by_its_id_or_its_unit)
{
	struct device *device = wire_add(TCP, NULL);

	wire.late = 1200;
	wire.delay = 400;
	assert_runs(device, "get hr.1", OUTCOME_UNKNOWN);
	assert_runs(device, "get hr.2", OUTCOME_ANSWERED);
	assert_value(device, "hr.1", "none");
	assert_value(device, "hr.2", "1002");
	assert_int_equal(bench_findings(device, "late-reply"), 1);
	wire.dead[1] = true;
	site_start(wire.site);
	for (int waited = 0; wire.asked < 3 && waited <= SECOND; waited++)
		wire_wait(1);
	assert_int_equal(wire.asked, 3);
	wire_hear("0003 0000 0007 02 03 04 0007 0007");
	assert_value(device, "hr.1", "none");
	wire_hear("0003 0000 0007 01 03 04 0008 0008");
	assert_value(device, "hr.1", "8");
}

TEST(a_late_rtu_reply_never_becomes_another_points_value)
{
	struct device *device = wire_add(RTU, NULL), *other = wire_add(RTU "?unit=2", NULL);

	wire.late = 2900;
	assert_runs(device, "get hr.1", OUTCOME_UNKNOWN);
	assert_runs(other, "get hr.3", OUTCOME_ANSWERED);
	assert_true(wire.log[1].time - wire.log[0].time < 1100);
	assert_runs(device, "get hr.2", OUTCOME_ANSWERED);
	assert_true(wire.log[2].time - wire.log[0].time >= 3000);
	assert_value(device, "hr.1", "none");
	assert_value(device, "hr.2", "1002");
}

TEST(an_echo_is_no_answer_and_only_a_read_back_confirms)
{
	struct device *device = wire_add(RTU, NULL);

	wire.echo = true;
	assert_runs(device, "set hr.5=7", OUTCOME_CONFIRMED);
	assert_runs(device, "set coil.5=on", OUTCOME_CONFIRMED);
	assert_int_equal(wire.collisions, 0);
	wire.lying = true;
	assert_runs(device, "set hr.5=8", OUTCOME_MISMATCH);
	wire.dead[1] = true;
	assert_runs(device, "set hr.5=9", OUTCOME_UNREACHABLE);
	assert_int_equal(wire.writes, 3);
	assert_holds(wire_run(device, "get hr.5")->detail, "only the echo");
}

TEST(split_bytes_are_framed_and_a_gap_comes_before_each_request)
{
	struct device *device = wire_add(RTU "?baud=1200", NULL);

	wire.trickle = 20;
	/* The first value holds a whole good frame, an exception of unit 1. */
	put(0, "0183 02C0 F100");
	assert_runs(device, "get hr.0:u64 hr.100", OUTCOME_ANSWERED);
	assert_value(device, "hr.100", "1100");
	assert_true(wire.least_gap >= 33);
	wire.trickle = 160;
	assert_runs(device, "get hr.101", OUTCOME_ANSWERED);
	assert_int_equal(device->link->device->malformed, 0);
}

TEST(the_time_on_the_wire_is_added_to_the_time_out)
{
	struct device *device = wire_add(RTU "?baud=1200", NULL);

	wire.delay = 600;
	wire.trickle = 9;
	assert_runs(device, "read hr 0 125", OUTCOME_ANSWERED);
	assert_int_equal(wire.asked, 1);
}

TEST(dead_units_are_backed_off_and_the_others_keep_their_period)
{
	struct device *devices[31];
	int asked[31] = { 0 };

	for (int unit = 1; unit <= 30; unit++) {
		char url[64];

		snprintf(url, sizeof url, RTU "?unit=%d", unit);
		devices[unit] = wire_add(url, THREE);
		wire.dead[unit] = unit % 10 == 0;
	}
	site_start(wire.site);
	wire_wait(30 * SECOND);
	wire.asked = 0;
	wire_wait(MINUTE);
	for (int i = 0; i < wire.asked; i++)
		asked[wire.log[i].unit]++;
	for (int unit = 1; unit <= 30; unit++)
		assert_in_range(asked[unit], wire.dead[unit] ? 1 : 59, wire.dead[unit] ? 3 : 61);
	assert_int_equal(wire.collisions, 0);
	wire.dead[10] = false;
	wire_wait(32 * SECOND);
	assert_value(devices[10], "a", "1010");
}

TEST(on_a_crowded_bus_every_poll_reaches_its_last_block)
{
	struct device *devices[6];

	for (size_t i = 0; i < COUNT(devices); i++) {
		char url[64];

		snprintf(url, sizeof url, RTU "?unit=%zu&stale_after=60", i + 1);
		devices[i] = wire_add(url, HEAD "a,hr,0\nb,hr,200\nc,hr,400\nd,hr,600\ne,hr,800\n");
	}
	wire.delay = 600;
	site_start(wire.site);
	wire_wait(MINUTE);
	for (size_t i = 0; i < COUNT(devices); i++)
		assert_value(devices[i], "e", "1800");
}

TEST(unit_0_is_for_tcp_alone)
{
	assert_runs(wire_add(TCP "?unit=0", NULL), "set hr.1=1", OUTCOME_CONFIRMED);
	assert_runs(wire_add(TCP "?unit=255", NULL), "get hr.1", OUTCOME_ANSWERED);
	assert_int_equal(wire.log[0].unit, 0);
	assert_int_equal(wire.log[wire.asked - 1].unit, 255);
	assert_null(wire_add(RTU "?unit=0", NULL));
	assert_holds(wire.err.text, "broadcast");
}

TEST(a_scan_finds_slow_units_and_notices_one_that_is_every_unit)
{
	struct device *device = wire_add(RTU, NULL);
	const struct request *request = wire_run(device, "units");

	assert_int_equal(cJSON_GetArraySize(request->rows), 1);
	assert_holds(request->detail, "every unit");
	for (int unit = 0; unit < 256; unit++)
		wire.dead[unit] = unit != 3 && unit != 20;
	wire.delay = 600;
	request = wire_run(device, "units 0..20");
	assert_int_equal(cJSON_GetArraySize(request->rows), 2);
	assert_true(number_in(request, 0, "unit") == 3 && number_in(request, 1, "unit") == 20);
	for (int i = 0; i < wire.asked; i++)
		assert_true(wire.log[i].unit && wire.log[i].function <= 4);
}

TEST(a_gateways_exception_means_that_the_device_is_absent)
{
	struct device *device = wire_add(TCP, THREE);

	for (wire.exception = 10; wire.exception <= 11; wire.exception++)
		assert_runs(device, "get", OUTCOME_UNREACHABLE);
	assert_int_equal(wire.asked, 2);
	assert_int_equal(device_health(device), HEALTH_WAITING);
}

TEST(the_function_of_a_write_is_an_option_and_never_a_second_try)
{
	struct device *device = wire_add(TCP, NULL),
		      *other = wire_add(TCP "?unit=2&write=16", NULL);

	wire.only_write = 16;
	assert_holds(wire_run(device, "set hr.1=5")->detail, "write=16");
	assert_int_equal(wire.writes, 1);
	assert_runs(other, "set hr.1=5", OUTCOME_CONFIRMED);
	wire.only_write = 6;
	assert_runs(other, "set hr.1=6", OUTCOME_REFUSED);
	assert_runs(device, "set hr.1=6", OUTCOME_CONFIRMED);
	assert_int_equal(wire.writes, 4);
}

TEST(coils_may_start_anywhere)
{
	struct device *device = wire_add(RTU "?write=16", NULL);

	wire.coils[3] = wire.coils[11] = true;
	assert_runs(device, "set coil.21=on", OUTCOME_CONFIRMED);
	const struct request *request = wire_run(device, "read coil 3 19");

	for (int i = 0; i < 19; i++)
		assert_int_equal(
			cJSON_IsTrue(json_get(cJSON_GetArrayItem(request->rows, i), "value")),
			i == 0 || i == 8 || i == 18);
}

TEST(the_map_decides_what_may_be_written)
{
	struct device *device =
		wire_add(TCP, HEAD "kept,hr,0,u32,,,,,,r\nfree,hr,2,,,0.1,,,,rw,yes\n"
				   "vague,hr,3\nmode,hr,4,,,,,,0=Open;1=Shut,rw\n"
				   "flag,hr,5,bit15,,,,,,rw\n");

	assert_null(wire_run(device, "set kept=1"));
	assert_null(wire_run(device, "set hr.1=1"));
	assert_holds(wire.err.text, "read-only");
	assert_int_equal(wire_run(device, "set free=1.5")->risk, RISK_CONTROL);
	assert_int_equal(wire_run(device, "set vague=1")->risk, RISK_DISRUPTIVE);
	assert_int_equal(wire_run(device, "set hr.9=1")->risk, RISK_DISRUPTIVE);
	assert_runs(device, "set mode=shut", OUTCOME_CONFIRMED);
	assert_runs(device, "set flag=on", OUTCOME_CONFIRMED);
	assert_memory_equal(&wire.registers[2], ((uint16_t[]){ 15, 1, 1, 0x8000 | 1005 }), 8);
	assert_true(device_point(device, "free")->flags & POINT_SETTING);
	assert_false(device_point(device, "mode")->flags & POINT_SETTING);
}

TEST(nothing_is_sent_beside_another_master_until_it_is_confirmed)
{
	struct device *device = wire_add(RTU, NULL);

	wire.client->yes = false;
	site_start(wire.site);
	wire_wait(SECOND);
	wire_hear(THEIR_REQUEST THEIR_REPLY);
	assert_value(device, "hr.1", "5");
	wire_wait(MINUTE);
	assert_runs(device, "find 5", OUTCOME_BLOCKED);
	assert_int_equal(wire.asked, 0);
	wire.client->yes = true;
	assert_runs(device, "get hr.1", OUTCOME_ANSWERED);
}

TEST(passive_only_listens_and_doubts_what_follows_a_silence)
{
	struct device *device = wire_add(RTU, HEAD "both,hr,0,u32\n");

	wire.site->guard.passive = true;
	site_start(wire.site);
	assert_runs(device, "units", OUTCOME_BLOCKED);
	assert_runs(device, "get", OUTCOME_UNKNOWN);
	wire_hear("01 03 00 02 00 02 65 CB");
	wire_wait(SECOND / 2);
	wire_hear(THEIR_REQUEST THEIR_REPLY);
	assert_value(device, "both", "none");
	wire_wait(3 * SECOND);
	wire_hear(THEIR_REQUEST "00" THEIR_REPLY);
	assert_value(device, "both", "393221");
	wire_hear(THEIR_REQUEST "01 03 00 02 00 02 65 00"
				"01 03 04 00 00 00 00 FA 33");
	wire_wait(SECOND / 2);
	assert_int_equal(device->link->device->malformed, 2);
	assert_value(device, "both", "393221");
	assert_int_equal(wire.asked, 0);
}

TEST(find_gives_the_register_type_order_and_scale)
{
	struct device *device = wire_add(TCP, NULL);

	put(124, "6666435C");
	put(700, "089C");
	const struct request *request = wire_run(device, "find 220.4");

	assert_string_equal(json_string(request->rows->child, "point"), "hr.124:f32:cdab");
	assert_string_equal(json_string(cJSON_GetArrayItem(request->rows, 2), "point"), "hr.700");
	assert_true(number_in(request, 0, "scale") == 1 && number_in(request, 2, "scale") == 0.1);
	assert_int_equal(wire.asked, 16);
	wire.asked = 0;
	wire_run(wire_add(TCP "?unit=2", THREE), "find 1011");
	assert_int_equal(wire.asked, 1);
}

TEST(an_alarm_rule_may_name_an_address)
{
	struct device *device = wire_add(TCP, NULL);
	struct alarm_rule *rule = xcalloc(1, sizeof *rule);

	*rule = (struct alarm_rule){ xstrdup("high"), xstrdup("*"), xstrdup("ir.7:i16") };
	list_add(&wire.site->rules, rule);
	site_start(wire.site);
	wire_wait(SECOND);
	assert_value(device, "ir.7:i16", "1007");
}

#define WIRED(name) cmocka_unit_test_teardown(name, wire_end)

int main(void)
{
	const struct CMUnitTest tests[] = {
		WIRED(requests_are_those_of_the_specification),
		WIRED(the_manuals_number_stands_beside_the_wire_address),
		WIRED(each_point_has_its_own_order),
		WIRED(no_digit_is_lost_and_none_is_made_up),
		WIRED(a_refused_hole_spoils_one_point_and_is_remembered),
		WIRED(so_does_a_silent_one),
		WIRED(polls_find_a_silent_hole_between_two_points),
		WIRED(neighbours_are_joined_up_to_the_block),
		WIRED(a_late_tcp_reply_is_dropped_by_its_id_or_its_unit),
		WIRED(a_late_rtu_reply_never_becomes_another_points_value),
		WIRED(an_echo_is_no_answer_and_only_a_read_back_confirms),
		WIRED(split_bytes_are_framed_and_a_gap_comes_before_each_request),
		WIRED(the_time_on_the_wire_is_added_to_the_time_out),
		WIRED(dead_units_are_backed_off_and_the_others_keep_their_period),
		WIRED(on_a_crowded_bus_every_poll_reaches_its_last_block),
		WIRED(unit_0_is_for_tcp_alone),
		WIRED(a_scan_finds_slow_units_and_notices_one_that_is_every_unit),
		WIRED(a_gateways_exception_means_that_the_device_is_absent),
		WIRED(the_function_of_a_write_is_an_option_and_never_a_second_try),
		WIRED(coils_may_start_anywhere),
		WIRED(the_map_decides_what_may_be_written),
		WIRED(nothing_is_sent_beside_another_master_until_it_is_confirmed),
		WIRED(passive_only_listens_and_doubts_what_follows_a_silence),
		WIRED(find_gives_the_register_type_order_and_scale),
		WIRED(an_alarm_rule_may_name_an_address),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
