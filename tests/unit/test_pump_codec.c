/* The pump RTU's codecs. Samples are those of the vendor's document, without its stray spaces. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/at.h"
#include "backend/drivers/pump/message.h"
#include "backend/drivers/pump/modbus.h"
#include "backend/drivers/pump/plain_json.h"
#include "backend/drivers/pump/pump.h"
#include "backend/drivers/pump/rules.h"
#include "backend/util/payload.h"

#define SAMPLE_HEAD "{\"productKey\":\"al12355ssd\",\"deviceId\":\"deviceId123\","
#define SAMPLE_ID "\"OperationDate\":\"1581930841000\",\"id\":\"W343Wwwe3\""
#define SAMPLE_MD5 "93230c3bde425a9d7984a594ac55ea1e"

static struct heading heading_in(enum dialect dialect)
{
	return (struct heading){ station_of_id("pump:al12355ssd/deviceId123"), dialect, "W343Wwwe3",
				 1581930841000 };
}

static void assert_message(cJSON *message, const char *expected, int tokens)
{
	char *text = cJSON_PrintUnformatted(message);

	assert_string_equal(text, expected);
	assert_int_equal(message_tokens(message), tokens);
	free(text);
	cJSON_Delete(message);
}

TEST(a_query_is_the_documents_sample)
{
	struct heading heading = heading_in(DIALECT_EARLY);

	assert_message(message_query(&heading), SAMPLE_HEAD SAMPLE_ID "}", 9);
}

TEST(a_query_in_an_unknown_dialect_has_both_spellings)
{
	struct heading heading = heading_in(DIALECT_UNKNOWN);

	assert_message(message_query(&heading),
		       SAMPLE_HEAD
		       "\"OperationDate\":\"1581930841000\",\"deviceCode\":\"deviceId123\","
		       "\"operationDate\":\"1581930841000\",\"id\":\"W343Wwwe3\"}",
		       13);
}

TEST(a_setting_is_spelled_as_each_dialect_wants)
{
	struct heading heading = heading_in(DIALECT_EARLY);
	cJSON *message = message_set(&heading);

	message_add_setting(message, DIALECT_EARLY, "CycleSet", "40");
	message_add_setting(message, DIALECT_EARLY, "AcquisitionSet", "5");
	assert_message(message,
		       SAMPLE_HEAD SAMPLE_ID
		       ",\"data\":{\"CycleSet\":\"40\",\"AcquisitionSet\":\"5\"}}",
		       15);
	heading.dialect = DIALECT_LATE;
	message = message_set(&heading);
	message_add_setting(message, DIALECT_LATE, "AIPSet", "100.100.0.01");
	assert_message(message,
		       "{\"productKey\":\"al12355ssd\",\"deviceCode\":\"deviceId123\","
		       "\"operationDate\":\"1581930841000\",\"id\":\"W343Wwwe3\","
		       "\"data\":{\"aIPSet\":\"100.100.0.01\"}}",
		       13);
}

TEST(an_acknowledgement_fits_the_table_the_appendix_and_the_early_limit)
{
	struct heading heading = heading_in(DIALECT_EARLY);

	assert_message(
		message_acknowledge(&heading),
		SAMPLE_HEAD SAMPLE_ID
		",\"requestId\":\"W343Wwwe3\",\"code\":200,\"message\":\"success\","
		"\"topic\":\"/sys/al12355ssd/deviceId123/telemetry/real_time_data\",\"data\":{}}",
		19);
}

TEST(an_upgrade_is_whole_for_the_late_build_and_cut_down_for_the_early_one)
{
	const struct firmware firmware = { 432945, SAMPLE_MD5, "https://example.com/a.bin",
					   "2.0.0" };
	struct heading heading = heading_in(DIALECT_EARLY);

#define BODY \
	"\"data\":{\"size\":432945,\"version\":\"2.0.0\",\"url\":\"https://example.com/a.bin\"," \
	"\"md5\":\"" SAMPLE_MD5 "\""
	assert_message(message_upgrade(&heading, &firmware),
		       SAMPLE_HEAD "\"id\":\"W343Wwwe3\",\"code\":1000," BODY "}}", 19);
	heading.dialect = DIALECT_LATE;
	assert_message(message_upgrade(&heading, &firmware),
		       "{\"productKey\":\"al12355ssd\",\"deviceCode\":\"deviceId123\","
		       "\"operationDate\":\"1581930841000\",\"id\":\"W343Wwwe3\",\"code\":1000,"
		       "\"message\":\"success\"," BODY ",\"sign\":\"" SAMPLE_MD5
		       "\",\"signMethod\":\"Md5\"}}",
		       27);
}

TEST(only_whole_topics_of_the_protocol_are_ours)
{
	static const char *const others[] = { "sys/A/B/config/get",   "/sys/A/config/get",
					      "/sys//B/config/get",   "/sys/A//config/get",
					      "/sys/A/B/config/get/", "/sys/A/B/thing/event" };
	struct station station;
	enum topic topic;

	assert_true(pump_topic_parse("/sys/A/BC/config/get_reply", &station, &topic));
	assert_int_equal(topic, TOPIC_CONFIG);
	assert_int_equal(station.length, 4);
	for (size_t i = 0; i < COUNT(others); i++)
		assert_false(pump_topic_parse(others[i], &station, &topic));
}

TEST(a_signed_url_loses_its_credentials_and_keeps_the_rest)
{
	const char *text = "{\"url\":\"https://h/f?Expires=15&OSSAccessKeyId=AA&Signature=BB%3D"
			   "&security-token=CC\",\"md5\":\"1\"}";
	struct buffer out = { 0 };

	assert_false(secret_mask(&out, SAMPLE_HEAD, strlen(SAMPLE_HEAD)));
	assert_true(secret_mask(&out, text, strlen(text)));
	assert_string_equal(out.data, "{\"url\":\"https://h/f?Expires=15&OSSAccessKeyId=***"
				      "&Signature=***&security-token=***\",\"md5\":\"1\"}");
	buffer_free(&out);
}

static bool same_tree(const cJSON *a, const cJSON *b)
{
	for (; a && b; a = a->next, b = b->next)
		if (a->type != b->type || a->valuedouble != b->valuedouble ||
		    (a->string && strcmp(a->string, b->string)) ||
		    (a->valuestring && strcmp(a->valuestring, b->valuestring)) ||
		    !same_tree(a->child, b->child))
			return false;
	return !a && !b;
}

TEST(whatever_the_plain_reader_accepts_cjson_reads_alike)
{
	static const char sample[] = "{\"deviceId\":\"JS\", \"timeStamp\":1557976091371,\"data\":"
				     "{\"Ua\":\"2204\",\"t\":-12.375,\"n\":null,\"x\":0.1}}";
	static const char alphabet[] = "{}[]\":,.-+eE019 \n\\nul\x80";
	struct plain_json store;
	unsigned seed = 1;
	int accepted = 0;

	for (int round = 0; round < 30000; round++) {
		char text[sizeof sample];
		size_t length = sizeof sample - 1 - (round % 50 == 1 ? rand_r(&seed) % 40 : 0);

		memcpy(text, sample, sizeof sample);
		for (int edit = round % 4; edit > 0; edit--)
			text[rand_r(&seed) % length] = alphabet[rand_r(&seed) % sizeof alphabet];
		text[length] = '\0';
		const cJSON *plain = plain_json_parse(&store, text, length);
		cJSON *full = plain ? payload_parse(text, length, NULL) : NULL;

		assert_true(same_tree(plain, full));
		accepted += plain != NULL;
		cJSON_Delete(full);
	}
	assert_in_range(accepted, 7500, 29000);
}

static void assert_line(const char *wire, enum at_type type, int uart, const char *name,
			const char *value)
{
	struct at_line line;

	at_parse(&line, (const uint8_t *)wire, strlen(wire));
	assert_int_equal(line.type, type);
	assert_int_equal(line.uart, uart);
	assert_string_equal(line.name, name);
	assert_string_equal(line.value, value);
}

TEST(at_lines_are_read_in_any_case_and_spacing)
{
	assert_line("+stid: 0000001234\r\n", AT_VALUE, 0, "stid", "0000001234");
	assert_line("+gprsip:202.109.200.034\r\n", AT_VALUE, 0, "gprsip", "202.109.200.034");
	assert_line("At+ clientId =0000001234\r\n", AT_COMMAND, 0, "clientid", "0000001234");
	assert_line("\r\n+UART2BaudRate: 9600\r\n", AT_VALUE, 2, "baudrate", "9600");
	assert_line("+UART2STARTADDR: +UART2LENGTH: \r\n", AT_VALUE, 2, "startaddr", "");
	assert_line("\x1b[0mOK\r\n", AT_OK, 0, "", "");
	assert_line("\x1b[31m[E/main] ERROR\x1b[0m\r\n", AT_LOG, 0, "", "");
	assert_line("+CYCLE: 1", AT_CUT, 0, "cycle", "1");
	assert_line("\xf8\x80\xfe\x86\x01\n", AT_JUNK, 0, "", "");
}

TEST(bytes_around_a_reply_do_not_lose_it_and_a_log_is_no_reply)
{
	static const char padded[] = "\0\xff+CYCLE: 10\0\r\n";
	struct at_line line;

	at_parse(&line, (const uint8_t *)padded, sizeof padded - 1);
	assert_int_equal(line.type, AT_VALUE);
	assert_string_equal(line.value, "10");
	assert_line("\xff\xfb\x01\xff\xfa\x2c\x6b\x20\xff\xf0+CYCLE: 10\r\n", AT_VALUE, 0, "cycle",
		    "10");
	assert_line("www.example.com+CYCLE: 10\r\n", AT_VALUE, 0, "cycle", "10");
	assert_line("\xfe\x80OK\xff\r\n", AT_OK, 0, "", "");
	assert_line("~ERROR\r\n", AT_ERROR, 0, "", "");
	assert_line("\xf8ready\r\n", AT_READY, 0, "", "");
	assert_line("\xff\xfd\x03\r\n", AT_BLANK, 0, "", "");
	assert_line("+CYCLE: 1\x02"
		    "0\r\n",
		    AT_JUNK, 0, "", "");
	assert_line("[D/at] got +RSSI: 5\r\n", AT_LOG, 0, "", "");
	assert_line("modem poll OK\r\n", AT_LOG, 0, "", "");
	assert_line("初始化OK\r\n", AT_LOG, 0, "", "");
	assert_line("already\r\n", AT_LOG, 0, "", "");
}

/* Feeds the stream in random pieces, or whole without a seed, and lists the frames. */
static char *frames_of(const struct buffer *stream, unsigned *seed)
{
	struct buffer input = { 0 }, frames = { 0 };

	for (size_t fed = 0; fed < stream->length;) {
		size_t piece = seed ? 1 + (size_t)rand_r(seed) % 24 : stream->length;
		size_t length;

		piece = MIN(piece, stream->length - fed);
		buffer_add(&input, stream->data + fed, piece);
		fed += piece;
		while (input.length &&
		       (length = at_split((uint8_t *)input.data, input.length, false))) {
			struct at_line line;

			at_parse(&line, (uint8_t *)input.data, length);
			buffer_printf(&frames, "%zu %d %s=%s|", length, line.type, line.name,
				      line.value);
			buffer_drop(&input, length);
		}
	}
	buffer_free(&input);
	return buffer_take(&frames);
}

TEST(any_splitting_of_the_at_stream_decodes_alike)
{
	static const char *const pieces[] = {
		"AT+CYCLE?\r", "+CYCLE: 180\r\n",  "\r\nOK\r\n",   "ERROR\n",	 "\r",
		"\n",	       "[I/main] x\r\r\n", "\xff\xfe\x01", "+DATARD: {}"
	};

	for (unsigned round = 0; round < 200; round++) {
		struct buffer stream = { 0 };
		unsigned seed = round;

		for (int i = 0; i < 40; i++)
			buffer_add_text(&stream, pieces[rand_r(&seed) % COUNT(pieces)]);
		if (round % 20 == 0)
			buffer_printf(&stream, "+X: %0*d", AT_LINE_MAX + 50, 0);
		buffer_add_text(&stream, "\r\n+AIP: 192.0.2.1\r\n");
		char *whole = frames_of(&stream, NULL);
		char *pieced = frames_of(&stream, &seed);

		assert_string_equal(whole, pieced);
		assert_non_null(strstr(whole, "aip=192.0.2.1|"));
		free(whole);
		free(pieced);
		buffer_free(&stream);
	}
}

TEST(the_documents_modbus_table_has_one_text_and_gives_its_lists_back)
{
	const char *lists[] = { "temperature,CODvalue", "0x2600,0x2604", "0x0002,0x0002" };
	struct modbus_table table;
	struct buffer text = { 0 };

	assert_true(modbus_from_lists(&table, 2, lists, NULL));
	modbus_format(&text, &table);
	assert_string_equal(text.data, "temperature:0x2600:2,CODvalue:0x2604:2");
	assert_true(modbus_from_text(&table, "temperature:9728:2, CODvalue:2604H:0x2", NULL));
	for (int column = 0; column < MODBUS_COLUMNS; column++) {
		buffer_clear(&text);
		modbus_format_list(&text, &table, column);
		assert_string_equal(text.data, lists[column]);
	}
	buffer_free(&text);
}

TEST(a_bad_modbus_table_is_refused_by_name)
{
	static const char *const cases[][2] = {
		{ "a:1:1,a:2:1", "\"a\" is used twice" },
		{ "a:1:0", "a: length" },
		{ "a:1:126", "a: length" },
		{ "a:65536:1", "a: address" },
		{ "a:0xFFFF:2", "past 0xFFFF" },
		{ "a:0100:1", "hexadecimal or decimal" },
		{ "a:30010:1", "0x0009 with function 4" },
		{ "a:400101:1", "0x0064 with function 3" },
		{ "a:1:100,b:200:29", "128 registers" },
		{ "a:1.5:1", "a: address" },
		{ "a:1", "NAME:ADDRESS:LENGTH" },
		{ "a\"b:1:1", "quote" },
		{ "温度:1:1", "ASCII" },
		{ "abcdefghijklmnopqrstu:1:1", "longer than 20" },
	};
	struct modbus_table table;
	struct error err;

	for (size_t i = 0; i < COUNT(cases); i++) {
		assert_false(modbus_from_text(&table, cases[i][0], &err) &&
			     modbus_check(&table, &err));
		assert_non_null(strstr(err.text, cases[i][1]));
	}
	assert_false(modbus_from_lists(&table, 2, (const char *[]){ "a,b", "1", "1,1" }, &err));
	assert_non_null(strstr(err.text, "startaddr 1"));
}

TEST(an_address_may_have_a_leading_zero_only_where_octal_agrees)
{
	struct value sample = value_text("100.100.0.01"), plain = value_text("100.100.0.1");

	assert_true(rule_address("aip", sample.text, NULL));
	assert_true(rule_same(&sample, &plain));
	assert_false(rule_address("aip", "202.109.200.034", NULL));
	assert_false(rule_address("aip", "1.2.3.256", NULL));
	assert_false(rule_address("aip", "1.2.3", NULL));
	assert_false(rule_address("aip", "0x0a000001", NULL));
	assert_false(rule_address("aip", "mqtt://example.com", NULL));
	assert_true(rule_address("aip", "3rd.example.com", NULL));
	assert_false(rule_address("aip", "1.2.3.4.", NULL));
}

TEST(imbalance_is_the_largest_departure_from_the_mean)
{
	double percent;

	assert_true(pump_imbalance((double[]){ 9, 10, 11 }, &percent));
	assert_float_equal(percent, 10, 1e-9);
	assert_true(pump_imbalance((double[]){ 12, 12, 0 }, &percent));
	assert_float_equal(percent, 100, 1e-9);
	assert_false(pump_imbalance((double[]){ 0, 0, 0 }, &percent));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_query_is_the_documents_sample),
		cmocka_unit_test(a_query_in_an_unknown_dialect_has_both_spellings),
		cmocka_unit_test(a_setting_is_spelled_as_each_dialect_wants),
		cmocka_unit_test(
			an_acknowledgement_fits_the_table_the_appendix_and_the_early_limit),
		cmocka_unit_test(
			an_upgrade_is_whole_for_the_late_build_and_cut_down_for_the_early_one),
		cmocka_unit_test(only_whole_topics_of_the_protocol_are_ours),
		cmocka_unit_test(a_signed_url_loses_its_credentials_and_keeps_the_rest),
		cmocka_unit_test(whatever_the_plain_reader_accepts_cjson_reads_alike),
		cmocka_unit_test(at_lines_are_read_in_any_case_and_spacing),
		cmocka_unit_test(bytes_around_a_reply_do_not_lose_it_and_a_log_is_no_reply),
		cmocka_unit_test(any_splitting_of_the_at_stream_decodes_alike),
		cmocka_unit_test(the_documents_modbus_table_has_one_text_and_gives_its_lists_back),
		cmocka_unit_test(a_bad_modbus_table_is_refused_by_name),
		cmocka_unit_test(an_address_may_have_a_leading_zero_only_where_octal_agrees),
		cmocka_unit_test(imbalance_is_the_largest_departure_from_the_mean),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
