#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "backend/core/dating.h"
#include "backend/util/payload.h"
#include "tests/unit/bench_site.h"

#define LOST "\xEF\xBF\xBD"
#define READS(sent, meant) reads(sent, sizeof(sent) - 1, meant)

static void reads(const char *sent, size_t length, const char *meant)
{
	void *exact = memcpy(malloc(length), sent, length);
	cJSON *json = payload_parse(exact, length, NULL);
	struct buffer text = { 0 };

	json_format(&text, json);
	assert_string_equal(buffer_text(&text), meant);
	buffer_free(&text);
	cJSON_Delete(json);
	free(exact);
}

TEST(a_bad_bare_value_is_null_and_its_neighbours_stay)
{
	const char *const bad[] = { "nan",	 "-nan",     "NaN",   "inf",   "-Infinity",
				    "-nan(ind)", "1.#INF00", "1e999", "1.2.3", "0x1F",
				    "-",	 "12:30",    "\xFF",  "" };

	for (size_t i = 0; i < COUNT(bad); i++) {
		char *sent = xformat("{\"a\":1.5,\"b\": %s ,\"c\":[2,%s,\"nan\"],\"d\":%s}", bad[i],
				     bad[i], bad[i]);

		reads(sent, strlen(sent),
		      "{\"a\":1.5,\"b\":null,\"c\":[2,null,\"nan\"],\"d\":null}");
		free(sent);
	}
	READS("{\"a\":1,5,\"b\":+2,\"c\":True,\"d\":[]}",
	      "{\"a\":null,\"b\":2,\"c\":true,\"d\":[]}");
}

TEST(a_bad_string_is_marked_and_its_neighbours_stay)
{
	READS("{\"a\":\"C:\\data\",\"b\":\"\\\"\\u6c34\"}",
	      "{\"a\":\"C:" LOST "data\",\"b\":\"\\\"水\"}");
	READS("{\"a\":\"C:\\\",\"b\":1}", "{\"a\":\"C:" LOST "\",\"b\":1}");
	READS("[\"5\" pipe\",1]", "[\"5" LOST " pipe\",1]");
	READS("[\"\\ud83d\",\"\\ud83d\\ude00\",\"\\u12\"]", "[\"" LOST "\",\"😀\",\"" LOST "u12\"]");
	READS("[\"a\\u0000b\",\"ab\\u0000\\u0000\",\"ab\0\0\"]", "[\"a" LOST "b\",\"ab\",\"ab\"]");
	READS("{\"温度\":1,\"a\":\"\xFF\"}", "{\"温度\":1,\"a\":\"" LOST "\"}");
	/* As a whole this one is valid GBK, in which the name would be another. */
	READS("{\"温度\":1,\"a\":\"水\xE4\"}", "{\"温度\":1,\"a\":\"水" LOST "\"}");
	READS("{\"\xCE\xC2\xB6\xC8\":1,\"a\":\"\xB1\x5C\xCE\"}",
	      "{\"温度\":1,\"a\":\"盶" LOST "\"}");
}

TEST(what_surrounds_a_payload_is_harmless)
{
	READS("{\"a\":1}\0", "{\"a\":1}");
	READS("\xEF\xBB\xBF{\"a\":1}\r\n\0\0", "{\"a\":1}");
}

TEST(a_broken_structure_is_still_refused)
{
	const char *const bad[] = { "",	     "nan",  "{\"a\":1",   "{\"a\":\"x",
				    "{a:1}", "[1]]", "{\"a\":1}x", "{\"a\":1 \"b\":2}",
				    "[\"\\" };

	for (size_t i = 0; i < COUNT(bad); i++)
		assert_null(payload_parse(bad[i], strlen(bad[i]), NULL));
	assert_null(json_parse("[nan]", 5, NULL));
}

TEST(not_a_number_is_known_in_any_spelling)
{
	const char *const bad[] = { "nan",	"-NaN",	     "+Inf",	 "Infinity",
				    " inf ",	"-nan(ind)", "1.#QNAN0", "-1.#IND",
				    "1.#INF00", "1e999",     "-∞" };
	const char *const good[] = { "", "info", "Nanjing", "1.5", "1e99", "nan0", "-" };

	for (size_t i = 0; i < COUNT(bad); i++)
		assert_true(value_spells_nan(bad[i]));
	for (size_t i = 0; i < COUNT(good); i++)
		assert_false(value_spells_nan(good[i]));
}

/* `date -d '2020-05-11 12:31:11 +0800' +%s` */
#define THEN INT64_C(1589171471000)

TEST(a_stamp_is_read_in_every_usual_form)
{
	const char *const forms[] = {
		"1589171471",
		"1589171471000",
		"1589171471000000",
		"1589171471000000000",
		"1589171471.0",
		"2020-5-11 12:31:11",
		" 2020/05/11  12:31:11 ",
		"2020.5.11 12:31:11",
		"2020-05-11T04:31:11Z",
		"2020-05-11T12:31:11+0800",
		"2020-05-11 12:31:11 +08",
		"2020-05-11 04:31:11 UTC",
		"2020-05-10T23:01:11,000-05:30",
		"2020-05-11 12:31:11:000",
		"2020-05-11_12-31-11",
		"2020/5/11 12:31:11 PM",
		"20200511123111",
		"200511123111",
		"20200511123111000",
		"20200511T043111Z",
		"2020年5月11日 12时31分11秒",
		"Mon, 11 May 2020 04:31:11 GMT",
		"Mon May 11 12:31:11 2020",
		"May 11, 2020 12:31:11 PM",
	};
	const char *const bad[] = { "",
				    "soon",
				    "05/11/2020 12:31:11",
				    "2020-02-30 00:00:00",
				    "-5",
				    "2020-05-11 25:00",
				    "2020-05-11 12:31:11 CST",
				    "1e300",
				    "0000-00-00 00:00:00",
				    "20201311123111" };
	int64_t wall;

	for (size_t i = 0; i < COUNT(forms); i++) {
		if (!timestamp_parse(forms[i], NULL, &wall) || wall != THEN)
			assert_string_equal(forms[i], "a stamp that is read");
	}
	for (size_t i = 0; i < COUNT(bad); i++)
		assert_false(timestamp_parse(bad[i], NULL, &wall));
	assert_true(timestamp_parse("2020-05-11 04:31:11.25", &zone_utc, &wall));
	assert_int_equal(wall, THEN + 250);
	assert_true(
		timestamp_parse("2020-05-11T12:31:11Z", &(struct zone){ .false_z = true }, &wall));
	assert_int_equal(wall, THEN);
}

TEST(an_unreadable_stamp_gets_a_finding_and_a_damaged_text_is_bad)
{
	struct link *link = bench_open("mqtt://broker");
	struct device *device = device_open(link, "fbox:1");
	cJSON *stamps = cJSON_Parse("[20200511123111, 0, \"\", \"noon\"]");

	assert_int_equal(dating_read(device, cJSON_GetArrayItem(stamps, 0), NULL), THEN);
	for (int i = 1; i <= 4; i++)
		assert_int_equal(dating_read(device, cJSON_GetArrayItem(stamps, i), NULL), 0);
	assert_int_equal(bench_findings(device, "unreadable-time"), 1);
	point_update(device, value_text("a" LOST), "name");
	assert_int_equal(point_find(device, "name")->quality, QUALITY_BAD);
	cJSON_Delete(stamps);
	bench_close(link);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_bad_bare_value_is_null_and_its_neighbours_stay),
		cmocka_unit_test(a_bad_string_is_marked_and_its_neighbours_stay),
		cmocka_unit_test(what_surrounds_a_payload_is_harmless),
		cmocka_unit_test(a_broken_structure_is_still_refused),
		cmocka_unit_test(not_a_number_is_known_in_any_spelling),
		cmocka_unit_test(a_stamp_is_read_in_every_usual_form),
		cmocka_unit_test(an_unreadable_stamp_gets_a_finding_and_a_damaged_text_is_bad),
	};

	setenv("TZ", "CST-8", 1);
	tzset();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
