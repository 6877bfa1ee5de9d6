/* What the pump drivers learn from frames alone. Samples are those of the vendor's document. */
#include "tests/unit/unit.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/drivers/pump/pump.h"
#include "tests/unit/bench_site.h"

#define BASE "/sys/XTWSCLC/JS/"
#define REPORT BASE "telemetry/real_time_data"
#define HEAD "{\"productKey\":\"XTWSCLC\",\"deviceId\":\"JS\","
#define READINGS \
	"\"data\":{\"CurrentLiquidLevel\":\"90\",\"OpenLiquidLevel\":\"20\",\"AddLiquidLevel\":20," \
	"\"StopLiquidLevel\":30,\"PumpStatus\":2,\"RunTime\":45,\"TotalRunTime\":12345," \
	"\"FailureNumber\":12,\"Ua\":12,\"Ub\":11,\"Uc\":10,\"Ia\":2,\"Ib\":3,\"Ic\":1," \
	"\"TotalEQ\":1234,\"InstantFlow\":123,\"TotalFlow\":123,\"SystemStatus\":2," \
	"\"FaultAlarm\":0,\"FMFlow\":1234,\"FMLiquidLevel\":23,\"FlowSpeed\":1,\"COD\":23}}"

static struct link *bench;

static int close_bench(void **state UNUSED)
{
	bench_close(bench);
	return 0;
}

static struct device *device(void)
{
	return link_is_broker(bench) ? device_find(bench, "pump:XTWSCLC/JS") : bench->device;
}

static struct point *point(const char *name)
{
	struct point *found = point_find(device(), name);

	assert_non_null(found);
	return found;
}

static void assert_number(const char *name, double number)
{
	assert_int_equal(point(name)->value.type, VALUE_NUMBER);
	assert_true(point(name)->value.number == number);
}

static void publish_sample(const char *topic, int64_t age, const char *data)
{
	char *text = xformat(HEAD "\"timeStamp\":%" PRId64 ",\"data\":{%s}}",
			     loop_wall(bench->site->loop) - age, data);

	bench_publish(bench, topic, text);
	free(text);
}

static void report(int64_t age, const char *data)
{
	publish_sample(REPORT, age, data);
}

TEST(the_documents_report_is_scaled_and_aged_by_its_stamp)
{
	static const struct {
		const char *name, *unit;
		double value;
	} expected[] = {
		{ "CurrentLiquidLevel", "m", 9 },
		{ "OpenLiquidLevel", "m", 2 },
		{ "AddLiquidLevel", "m", 2 },
		{ "StopLiquidLevel", "m", 3 },
		{ "RunTime", "min", 45 },
		{ "TotalRunTime", "h", 12345 },
		{ "FailureNumber", "", 12 },
		{ "Ua", "V", 1.2 },
		{ "Ub", "V", 1.1 },
		{ "Uc", "V", 1 },
		{ "Ia", "A", 0.2 },
		{ "Ib", "A", 0.3 },
		{ "Ic", "A", 0.1 },
		{ "TotalEQ", "kWh", 123.4 },
		{ "InstantFlow", "m³/h", 12.3 },
		{ "TotalFlow", "m³", 12.3 },
		{ "FMFlow", "m³", 123.4 },
		{ "FMLiquidLevel", "m", 2.3 },
		{ "FlowSpeed", "m/s", 0.1 },
		{ "COD", "mg/L", 2.3 },
	};

	bench = bench_open("mqtt://127.0.0.1");
	bench_publish(bench, REPORT,
		      HEAD "\"clientId\":\"\",\"timeStamp\":1557976091371,"
			   "\"itemId\":\"SSXT.ph_waterin.F_CV\"," READINGS);
	for (size_t i = 0; i < COUNT(expected); i++) {
		assert_number(expected[i].name, expected[i].value);
		assert_string_equal(point_unit(point(expected[i].name)), expected[i].unit);
	}
	assert_string_equal(point("PumpStatus")->value.text, "running");
	assert_string_equal(point("SystemStatus")->value.text, "auto");
	assert_string_equal(point("FaultAlarm")->value.text, "none");
	assert_int_equal(point("Ua")->quality, QUALITY_STALE);
	assert_int_equal(point("Ua")->device_time, 1557976091371);
	assert_string_equal(pump_dialect(device()), "early");
	assert_int_equal(device()->findings.count + device()->alarms.count, 0);
}

TEST(a_late_report_has_seconds_and_the_installers_variables)
{
	bench = bench_open("mqtt://127.0.0.1");
	bench_publish(
		bench, REPORT,
		"{\"productKey\":\"XTWSCLC\",\"deviceCode\":\"JS\",\"timeStamp\":\"1772350140\","
		"\"Data\":{\" Ua \":2204,\"pH\":7.25,\"lost\":null,\"\xce\xc2\xb6\xc8\":21,"
		"\"config.CycleSet\":1}}");
	assert_number("Ua", 220.4);
	assert_number("pH", 7.25);
	assert_number("温度", 21);
	assert_int_equal(point("lost")->quality, QUALITY_BAD);
	assert_null(point_find(device(), "config.CycleSet"));
	assert_int_equal(point_age(point("Ua")), MINUTE);
	assert_string_equal(pump_dialect(device()), "late");
	assert_int_equal(device()->findings.count, 0);
}

TEST(a_queued_report_does_not_replace_a_newer_sample)
{
	bench = bench_open("mqtt://127.0.0.1");
	publish_sample(BASE "telemetry/get_reply", 0, "\"Ua\":2200,\"FaultAlarm\":0");
	report(2 * HOUR, "\"Ua\":1000,\"FaultAlarm\":6");
	assert_number("Ua", 220);
	assert_false(bench_alarm(device(), "pump-fault"));
	assert_int_equal(device()->findings.count, 0);
}

TEST(one_report_from_the_future_hides_no_true_report)
{
	bench = bench_open("mqtt://127.0.0.1");
	report(MINUTE, "\"Ua\":2200");
	report(-100 * SECOND, "\"Ua\":9990");
	publish_sample(BASE "telemetry/get_reply", -100 * SECOND, "\"Ua\":9990");
	report(2 * MINUTE, "\"Ua\":1000");
	assert_number("Ua", 999);
	report(30 * SECOND, "\"Ua\":2210,\"FaultAlarm\":6");
	assert_number("Ua", 221);
	assert_int_equal(point_age(point("Ua")), 30 * SECOND);
	assert_true(bench_alarm(device(), "pump-fault"));
}

TEST(a_clock_that_runs_ahead_still_keeps_its_queue_out)
{
	bench = bench_open("mqtt://127.0.0.1");
	report(-100 * SECOND, "\"Ua\":2200");
	report(HOUR, "\"Ua\":1000");
	assert_number("Ua", 220);
	loop_advance(bench->site->loop, MINUTE);
	report(-100 * SECOND, "\"Ua\":2210");
	report(5 * MINUTE, "\"Ua\":1000");
	assert_number("Ua", 221);
}

TEST(reports_go_on_after_our_own_clock_is_put_back)
{
	bench = bench_open("mqtt://127.0.0.1");
	report(0, "\"Ua\":2200");
	loop_set_wall(bench->site->loop, BENCH_WALL - MINUTE);
	report(0, "\"Ua\":2210");
	assert_number("Ua", 221);
}

TEST(a_wrong_clock_is_a_finding_and_does_not_block_later_samples)
{
	bench = bench_open("mqtt://127.0.0.1");
	report(-MINUTE, "\"Ua\":1");
	assert_int_equal(bench_findings(device(), "clock-drift"), 0);
	report(-8 * HOUR, "\"Ua\":2");
	assert_int_equal(bench_findings(device(), "clock-drift"), 1);
	report(0, "\"Ua\":30");
	assert_number("Ua", 3);
	publish_sample(BASE "telemetry/get_reply", 8 * HOUR, "\"Ua\":4");
	assert_int_equal(bench_findings(device(), "clock-drift"), 2);
}

TEST(options_turn_off_the_clock_and_the_scale_and_fix_the_dialect)
{
	bench = bench_open("mqtt://127.0.0.1?device_clock=off&scale=off&dialect=late");
	report(DAY, "\"Ua\":220.4");
	assert_number("Ua", 220.4);
	assert_int_equal(point("Ua")->quality, QUALITY_GOOD);
	assert_string_equal(pump_dialect(device()), "late");
	assert_int_equal(bench_findings(device(), "wrong-dialect"), 1);
	assert_int_equal(device()->findings.count, 1);
}

TEST(odd_values_are_findings_and_damage_keeps_the_last_good_value)
{
	static const char *const damaged[] = { "", "[1]", "{\"data\":{\"Ua\":1", "{\"data\":7}",
					       "\x01\xaa\xff\x32" };

	bench = bench_open("mqtt://127.0.0.1");
	report(0, "\"Ua\":220.4,\"CurrentLiquidLevel\":101");
	assert_float_equal(point("Ua")->value.number, 22.04, 1e-6);
	assert_number("CurrentLiquidLevel", 10.1);
	assert_int_equal(bench_findings(device(), "already-scaled"), 1);
	assert_int_equal(bench_findings(device(), "out-of-range"), 1);
	report(0, "\"CurrentLiquidLevel\":\"high\",\"PumpStatus\":9");
	assert_int_equal(bench_findings(device(), "wrong-type"), 1);
	assert_int_equal(bench_findings(device(), "out-of-range"), 2);
	for (size_t i = 0; i < COUNT(damaged); i++)
		bench_publish(bench, REPORT, damaged[i]);
	assert_int_equal(device()->malformed, COUNT(damaged));
	assert_number("CurrentLiquidLevel", 10.1);
}

TEST(a_payload_that_names_another_device_is_a_finding)
{
	bench = bench_open("mqtt://127.0.0.1");
	bench_publish(bench, REPORT, "{\"productKey\":\"XTWSCLC\",\"deviceId\":\"JS2\"," READINGS);
	assert_int_equal(bench_findings(device(), "identity"), 1);
	assert_int_equal(bench->site->devices.count, 1);
}

TEST(a_fault_is_an_alarm_in_words_until_a_sample_shows_it_gone)
{
	bench = bench_open("mqtt://127.0.0.1");
	report(0, "\"PumpStatus\":2,\"FaultAlarm\":5");
	assert_string_equal(alarm_find(bench->site, device(), "pump-fault")->text,
			    "bar screen fault");
	report(0, "\"PumpStatus\":2,\"FaultAlarm\":null");
	assert_true(bench_alarm(device(), "pump-fault"));
	report(0, "\"PumpStatus\":3,\"FaultAlarm\":0");
	assert_string_equal(alarm_find(bench->site, device(), "pump-fault")->text, "pump fault");
	report(0, "\"PumpStatus\":1,\"FaultAlarm\":0");
	assert_false(bench_alarm(device(), "pump-fault"));
}

TEST(only_a_report_that_repeats_without_acknowledgement_is_a_finding)
{
	bench = bench_open("mqtt://127.0.0.1");
	for (int i = 0; i < 5; i++) {
		report(0, "\"Ua\":1");
		bench_publish(bench, BASE "telemetry/result", HEAD "\"id\":\"1\",\"code\":200}");
	}
	assert_int_equal(device()->findings.count, 0);
	for (int i = 0; i < 3; i++)
		report(0, "\"Ua\":1");
	assert_int_equal(bench_findings(device(), "unacknowledged"), 1);
}

TEST(the_documents_settings_give_the_period_and_turn_stale_when_anyone_writes)
{
	bench = bench_open("mqtt://127.0.0.1");
	bench_publish(bench, BASE "config/get_reply",
		      HEAD "\"status\":200,\"requestId\":\"sds122\",\"data\":{\"CycleSet\":12,"
			   "\"AcquisitionSet\":3,\"AutoControlSet\":0,\"AIPSet\":\"100.100.0.01\","
			   "\"APortSet\":8080,\"BIPSet\":\"100.100.0.01\",\"BPortSet\":\"8080\","
			   "\"Rssi\":21,\"version\":\"1.0.1\"}}");
	assert_number("config.BPortSet", 8080);
	assert_number("config.Rssi", 21);
	assert_string_equal(point("config.AIPSet")->value.text, "100.100.0.01");
	assert_string_equal(point("config.version")->value.text, "1.0.1");
	assert_string_equal(point(PUMP_OVERRIDE)->value.text, "none");
	assert_int_equal(device()->period, 12 * MINUTE);
	bench_publish(bench, BASE "config/set",
		      HEAD "\"id\":\"1\",\"data\":{\"AutoControlSet\":1}}");
	assert_int_equal(point(PUMP_OVERRIDE)->quality, QUALITY_STALE);
	assert_int_equal(point("config.CycleSet")->quality, QUALITY_GOOD);
	assert_int_equal(device()->findings.count, 0);
	bench_publish(bench, BASE "config/set",
		      HEAD
		      "\"id\":\"1\",\"data\":{\"a\":1,\"b\":1,\"c\":1,\"d\":1,\"e\":1,\"f\":1}}");
	assert_int_equal(bench_findings(device(), "too-many-tokens"), 1);
}

static void assert_meaning(const char *topic, const char *payload, const char *expected)
{
	struct frame frame = { .link = bench,
			       .topic = topic,
			       .data = (const uint8_t *)payload,
			       .length = strlen(payload) };
	struct meaning meaning = { .fields = cJSON_CreateObject() };

	link_inject(&frame);
	frame_describe(&frame, &meaning);
	assert_string_equal(meaning.text.data, expected);
	buffer_free(&meaning.text);
	cJSON_Delete(meaning.fields);
}

TEST(the_documents_messages_are_put_into_words)
{
	bench = bench_open("mqtt://127.0.0.1");
	assert_meaning(
		BASE "telemetry/get_reply", HEAD "\"requestId \":\"id\"," READINGS,
		"last sample: CurrentLiquidLevel 9 m, PumpStatus running, InstantFlow 12.3 m³/h, "
		"FaultAlarm none (23 values)");
	assert_meaning(BASE "config/set", HEAD "\"data\":{\"AutoControlSet\":\"2\"}}",
		       "write settings: AutoControlSet 2 (remote stop)");
	assert_meaning(BASE "config/set_reply",
		       HEAD
		       "\"OperationDate\":1510292739881,\"requestId\":\"W343Wwwe3\",\"code\":200,"
		       "\"message\":\"success\",\"topic\":\"" BASE "config/set \",\"data\":{}}",
		       "reply to settings: 200 (success)");
	assert_meaning(
		BASE "upgrade/progress",
		HEAD "\"OperationDate\":\"123\",\"params\":{\"step\":\"-1\","
		     "\"desc\":\"固件升级失败,请求不到固件信息。\"}}",
		"upgrade progress: step -1 (the download failed), desc 固件升级失败,请求不到固件信息。");
	assert_int_equal(pump_upgrade(device())->step, -1);
	assert_int_equal(device()->findings.count, 0);
}

static void exchange(const char *command, const char *reply)
{
	bench_sent(bench, NULL, command, strlen(command));
	link_bytes(bench, reply, strlen(reply));
}

TEST(the_second_slave_address_is_the_function_code)
{
	bench = bench_open("at+tcp://127.0.0.1:1");
	exchange(
		"AT+UART1SETTINGINF\r\n",
		"AT+UART1SETTINGINF\r\n+UART1SETTINGINF: \r\n+UART1VARIABLE: temperature\r\n"
		"+UART1VARIABLECNT: 1\r\n[I/main] sampling\r\n+UART1SLAVERADDR: 0x11\r\n"
		"+UART1SLAVERADDR: 0x03\r\n+UART1STARTADDR: 0x2600\r\n+UART1LENGTH: 0x0007\r\n\r\nOK\r\n");
	assert_number("uart1.slaveraddr", 17);
	assert_number("uart1.function", 3);
	assert_string_equal(point("uart1.modbus")->value.text, "temperature:0x2600:7");
	exchange("AT+UART1FUNCTION?\r\n", "+UART1SLAVERADDR: 0x04\r\nOK\r\n");
	assert_number("uart1.slaveraddr", 17);
	assert_number("uart1.function", 4);
	assert_int_equal(device()->findings.count, 0);
}

TEST(an_unused_uart_is_empty_and_uneven_lists_are_a_finding)
{
	bench = bench_open("at+tcp://127.0.0.1:1");
	exchange("AT+UART2SETTINGINF\r\n",
		 "+UART2VARIABLECNT: 0\r\n+UART2STARTADDR: +UART2LENGTH: \r\nOK\r\n");
	assert_string_equal(point("uart2.modbus")->value.text, "none");
	assert_int_equal(device()->findings.count, 0);
	exchange("AT+UART2SETTINGINF\r\n", "+UART2VARIABLE: a\r\n+UART2VARIABLECNT: 2\r\nOK\r\n");
	assert_int_equal(point("uart2.modbus")->quality, QUALITY_BAD);
	assert_int_equal(bench_findings(device(), "modbus-table"), 1);
}

TEST(a_record_is_aged_by_the_rtus_own_clock_and_only_the_newest_is_live)
{
	bench = bench_open("at+tcp://127.0.0.1:1");
	exchange("AT+ACQUISITION?\r\n", "+acquisition:5\r\nOK\r\n");
	exchange("AT+DEVICEID?\r\n", "+DEVICEID: JS\r\nOK\r\n");
	exchange("AT+DATETIME?\r\n", "+DATETIME: 2000-01-01 00:10:00\r\nOK\r\n");
	exchange(
		"AT+DATARD=0\r\n",
		"+DATARD: {\"ts\":\"20000101000700\",\"Ua\":2204,\"u1\":{\"Ub\":\"0900\"}}\r\nOK\r\n");
	exchange("AT+DATARD=1\r\n", "+DATARD: {\"ts\":\"20000101000200\",\"Ua\":1}\r\nOK\r\n");
	assert_number("Ua", 220.4);
	assert_string_equal(point("u1.Ub")->value.text, "0900");
	assert_int_equal(point_age(point("Ua")), 3 * MINUTE);
	assert_int_equal(point("Ua")->quality, QUALITY_GOOD);
	assert_int_equal(bench_findings(device(), "clock-drift"), 1);
}

TEST(not_a_number_is_bad_and_costs_no_neighbour)
{
	static const char padded[] = HEAD "\"data\":{\"Ua\":2210}}\0";

	bench = bench_open("mqtt://127.0.0.1");
	report(0, "\"Ua\":2204,\"Ub\":2200,\"pH\":7");
	report(0, "\"pH\":-nan,\"Ub\":\"NaN\",\"t\":\"inf\",\"Ua\":2200");
	assert_number("Ua", 220);
	assert_int_equal(point("pH")->quality, QUALITY_BAD);
	assert_int_equal(point("Ub")->quality, QUALITY_BAD);
	assert_int_equal(point("t")->quality, QUALITY_BAD);
	bench_receive(bench, REPORT, padded, sizeof padded - 1);
	assert_number("Ua", 221);
	assert_int_equal(device()->findings.count, 0);
	bench_close(bench);
	bench = bench_open("at+tcp://127.0.0.1:1");
	exchange("AT+DATARD=0\r\n", "+DATARD: {\"pH\":inf,\"Ua\":2204}\r\nOK\r\n");
	assert_number("Ua", 220.4);
	assert_int_equal(point("pH")->quality, QUALITY_BAD);
}

TEST(a_stamp_is_read_in_any_usual_form_or_is_a_finding)
{
	static const char *const stamps[] = { "1772350140", "\"1772350140000\"", "1772350140000000",
					      "\"2026-03-01T15:29:00+08:00\"" };

	bench = bench_open("mqtt://127.0.0.1");
	for (size_t i = 0; i < COUNT(stamps); i++) {
		char *text =
			xformat(HEAD "\"timeStamp\":%s,\"data\":{\"Ua\":%zu}}", stamps[i], 10 * i);

		bench_publish(bench, REPORT, text);
		assert_number("Ua", (double)i);
		assert_int_equal(point_age(point("Ua")), MINUTE);
		free(text);
	}
	bench_publish(bench, REPORT, HEAD "\"timeStamp\":\"soon\",\"data\":{\"Ua\":70}}");
	assert_number("Ua", 7);
	assert_int_equal(bench_findings(device(), "unreadable-time"), 1);
}

TEST(a_late_record_is_in_utc_whatever_zone_the_clock_shows)
{
	bench = bench_open("at+tcp://127.0.0.1:1");
	exchange("AT+DEVICECODE?\r\n", "+DEVICECODE: JS\r\nOK\r\n");
	exchange("AT+DATETIME?\r\n", "+DATETIME: 2026-03-01 15:30:00\r\nOK\r\n");
	exchange("AT+DATARD=0\r\n", "+DATARD: {\"ts\":\"20260301072700\",\"Ua\":2204}\r\nOK\r\n");
	assert_int_equal(point_age(point("Ua")), 3 * MINUTE);
	assert_int_equal(device()->findings.count, 0);
}

TEST(lists_are_found_in_joined_lines_and_a_short_one_is_an_alarm)
{
#define ONE_VARIABLE \
	"+UART1VARIABLE: a\r\n+UART1VARIABLECNT: 1\r\n+UART1STARTADDR: 0x0001\r\n+UART1LENGTH: 0x0001\r\n"
	bench = bench_open("at+tcp://127.0.0.1:1");
	exchange("AT+UART2SETTINGINF\r\n",
		 "+UART2VARIABLECNT: 0\r\n+UART2STARTADDR: +UART2LENGTH: +UART2TYPE: OK\r\n");
	assert_string_equal(point("uart2.type")->value.text, "none");
	exchange("AT+UART1SETTINGINF\r\n", ONE_VARIABLE "+UART1TYPE: 0x0c,0x02\r\nOK\r\n");
	assert_number("uart1.type", 12);
	exchange("AT+UART1SETTINGINF\r\n", ONE_VARIABLE "+UART1T\x02PE: 0x0c\r\nOK\r\n");
	assert_false(bench_alarm(device(), "uneven-lists"));
	exchange("AT+UART1SETTINGINF\r\n", ONE_VARIABLE "OK\r\n");
	assert_true(bench_alarm(device(), "uneven-lists"));
}

TEST(another_clients_write_waits_once_a_late_build_says_yes)
{
#define LATE "{\"productKey\":\"XTWSCLC\",\"deviceCode\":\"JS\","
	bench = bench_open("mqtt://127.0.0.1");
	bench_publish(bench, BASE "config/get_reply", LATE "\"data\":{\"cycleSet\":\"12\"}}");
	bench_publish(bench, BASE "config/set",
		      LATE "\"id\":\"1\",\"data\":{\"cycleSet\":\"50\"}}");
	bench_publish(bench, BASE "config/set_reply", LATE "\"requestId\":\"1\",\"code\":420}");
	assert_null(deferred_find(device(), "config.CycleSet"));
	bench_publish(bench, BASE "config/set",
		      LATE "\"id\":\"2\",\"data\":{\"cycleSet\":\"40\"}}");
	bench_publish(bench, BASE "config/set_reply", LATE "\"requestId\":\"2\",\"code\":200}");
	bench_publish(bench, BASE "config/get_reply", LATE "\"data\":{\"cycleSet\":\"12\"}}");
	assert_true(deferred_value(point("config.CycleSet")).number == 40);
	bench_publish(bench, BASE "config/set", LATE "\"id\":\"3\",\"data\":{\"restart\":\"1\"}}");
	bench_publish(bench, BASE "config/set_reply", LATE "\"requestId\":\"3\",\"code\":200}");
	assert_null(deferred_find(device(), "config.CycleSet"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(not_a_number_is_bad_and_costs_no_neighbour, close_bench),
		cmocka_unit_test_teardown(a_stamp_is_read_in_any_usual_form_or_is_a_finding,
					  close_bench),
		cmocka_unit_test_teardown(a_late_record_is_in_utc_whatever_zone_the_clock_shows,
					  close_bench),
		cmocka_unit_test_teardown(
			lists_are_found_in_joined_lines_and_a_short_one_is_an_alarm, close_bench),
		cmocka_unit_test_teardown(another_clients_write_waits_once_a_late_build_says_yes,
					  close_bench),
		cmocka_unit_test_teardown(one_report_from_the_future_hides_no_true_report,
					  close_bench),
		cmocka_unit_test_teardown(a_clock_that_runs_ahead_still_keeps_its_queue_out,
					  close_bench),
		cmocka_unit_test_teardown(reports_go_on_after_our_own_clock_is_put_back,
					  close_bench),
		cmocka_unit_test_teardown(the_documents_report_is_scaled_and_aged_by_its_stamp,
					  close_bench),
		cmocka_unit_test_teardown(a_late_report_has_seconds_and_the_installers_variables,
					  close_bench),
		cmocka_unit_test_teardown(a_queued_report_does_not_replace_a_newer_sample,
					  close_bench),
		cmocka_unit_test_teardown(
			a_wrong_clock_is_a_finding_and_does_not_block_later_samples, close_bench),
		cmocka_unit_test_teardown(
			options_turn_off_the_clock_and_the_scale_and_fix_the_dialect, close_bench),
		cmocka_unit_test_teardown(
			odd_values_are_findings_and_damage_keeps_the_last_good_value, close_bench),
		cmocka_unit_test_teardown(a_payload_that_names_another_device_is_a_finding,
					  close_bench),
		cmocka_unit_test_teardown(a_fault_is_an_alarm_in_words_until_a_sample_shows_it_gone,
					  close_bench),
		cmocka_unit_test_teardown(
			only_a_report_that_repeats_without_acknowledgement_is_a_finding,
			close_bench),
		cmocka_unit_test_teardown(
			the_documents_settings_give_the_period_and_turn_stale_when_anyone_writes,
			close_bench),
		cmocka_unit_test_teardown(the_documents_messages_are_put_into_words, close_bench),
		cmocka_unit_test_teardown(the_second_slave_address_is_the_function_code,
					  close_bench),
		cmocka_unit_test_teardown(an_unused_uart_is_empty_and_uneven_lists_are_a_finding,
					  close_bench),
		cmocka_unit_test_teardown(
			a_record_is_aged_by_the_rtus_own_clock_and_only_the_newest_is_live,
			close_bench),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
