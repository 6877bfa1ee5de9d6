/* How values, addresses and the bytes of text files are read. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/expect.h"
#include "backend/drivers/gateway/codes.h"
#include "backend/drivers/relay/payload.h"
#include "backend/util/address.h"
#include "backend/util/encoding.h"
#include "backend/util/text.h"

static const struct spec any_number = { .type = SPEC_NUMBER };

static void reads(struct spec spec, const char *unit, const char *text, const char *plain)
{
	struct error err = { 0 };
	struct value value;
	bool good = spec_parse_in(&spec, unit, "x", text, &value, &err);

	assert_string_equal(good ? "" : err.text, "");
	char *read = value_plain(&value);

	assert_string_equal(read, plain);
	free(read);
}

static void refuses(struct spec spec, const char *unit, const char *text, const char *cause)
{
	struct error err = { 0 };
	struct value value;

	assert_false(spec_parse_in(&spec, unit, "x", text, &value, &err));
	assert_non_null(strstr(err.text, cause));
}

static bool meets(const char *text, struct value value, const char *unit, const struct word *words)
{
	struct expect expect;

	assert_true(expect_parse(&expect, text, NULL));
	bool met = expect_met(&expect, &value, unit, words);

	expect_free(&expect);
	return met;
}

TEST(a_switch_takes_every_spelling)
{
	static const char *const spellings[][2] = {
		{ "OFF", "On" },    { "false", "TRUE" },  { "no", "yes" },
		{ "0", "1" },	    { "关", "开" },	  { "否", "是" },
		{ "关闭", "开启" }, { "ｏｆｆ", "ＯＮ" }, { "０", "１" },
	};
	struct spec spec = { .type = SPEC_BOOL };

	for (size_t i = 0; i < COUNT(spellings); i++) {
		reads(spec, NULL, spellings[i][0], "off");
		reads(spec, NULL, spellings[i][1], "on");
		assert_true(meets(spellings[i][1], value_bool(true), "", NULL));
		assert_false(meets(spellings[i][0], value_bool(true), "", NULL));
		assert_true(meets("on", value_text(spellings[i][1]), "", NULL));
		assert_false(meets("on", value_text(spellings[i][0]), "", NULL));
	}
	refuses(spec, NULL, "open", "on|off");
	refuses(spec, NULL, "2", "on|off");
}

TEST(a_points_own_words_come_first)
{
	struct spec door = { .type = SPEC_WORD, .words = door_states };
	struct spec mode = { .type = SPEC_WORD, .words = relay_modes };

	reads(door, NULL, "开", "open");
	reads(door, NULL, "关", "closed");
	refuses(door, NULL, "on", "open|closed");
	reads(mode, NULL, "跟随输入", "follow");
	reads(mode, NULL, "Follow the input", "follow");
	reads(mode, NULL, "开", "on");
	refuses(mode, NULL, "1", "toggle|");
	assert_true(meets("开", value_text("open"), "", door_states));
	assert_false(meets("开", value_text("closed"), "", door_states));
	assert_true(meets("1", value_word(relay_modes, 1), "", relay_modes));
	assert_false(meets("1", value_word(relay_modes, 2), "", relay_modes));
}

TEST(text_is_never_altered)
{
	reads((struct spec){ .type = SPEC_TEXT }, "ms", " 开１５００ms", " 开１５００ms");
	reads((struct spec){ .type = SPEC_TEXT }, NULL, "开", "开");
}

TEST(what_a_device_sends_is_read_the_same_way)
{
	assert_true(meets("auto", value_text("自动"), "", NULL));
	assert_true(meets("自动", value_text("AUTO"), "", NULL));
	assert_false(meets("auto", value_text("手动"), "", NULL));
	assert_true(meets("218..232", value_text("２２０ V"), "", NULL));
	assert_false(meets("218..232V", value_text("220 kV"), "", NULL));
	assert_false(meets("<10", value_text("5k"), "", NULL));
	assert_false(meets("<10", value_text("5th"), "", NULL));
}

TEST(a_number_takes_its_points_unit_and_times_convert)
{
	struct spec whole = { .type = SPEC_INTEGER };
	struct spec span = { .type = SPEC_DURATION };

	reads(whole, "ms", "500ms", "500");
	reads(whole, "ms", "５００ ｍｓ", "500");
	reads(whole, "ms", "1.1s", "1100");
	reads(whole, "min", "2小时", "120");
	reads(whole, NULL, "9.6k", "9600");
	reads(whole, NULL, "0x1F", "31");
	reads(any_number, "°C", "－2,5℃", "-2.5");
	reads(span, NULL, "１分钟", "60");
	reads(span, NULL, "2m", "120");
	refuses(whole, "min", "90s", "whole number min");
	refuses(whole, "ms", "5V", "5V");
	refuses(whole, NULL, "5V", "5V");
	refuses(any_number, "m", "5min", "5min");
	refuses(any_number, "mW", "5MW", "5MW");
	refuses(any_number, NULL, "1,500", "decimals or thousands");
	refuses(span, NULL, "5k", "5k");
	refuses(span, NULL, "-1s", "-1s");
}

TEST(a_suffix_is_never_dropped)
{
	static const char *const unread[] = { ">=5K", ">=5M", ">=5x", ">=5kk", ">=5万吨", ">=5O" };
	struct expect expect;

	assert_false(meets(">=5k", value_number(100), "", NULL));
	assert_true(meets(">=5k", value_number(5000), "", NULL));
	assert_true(meets("500..2万", value_number(20000), "", NULL));
	assert_false(meets("5k±10%", value_number(5), "", NULL));
	assert_true(meets("5k±10%", value_number(5500), "", NULL));
	assert_true(meets("500ms..2s", value_number(1.5), "s", NULL));
	assert_false(meets("500ms..2s", value_number(600), "s", NULL));
	assert_true(meets(">=10min", value_number(600), "s", NULL));
	assert_false(meets("0x10", value_number(0), "", NULL));
	for (size_t i = 0; i < COUNT(unread); i++) {
		assert_true(expect_parse(&expect, unread[i], NULL));
		assert_false(expect_unit_fits(&expect, "", NULL));
		assert_false(expect_met(&expect, &(struct value){ VALUE_NUMBER, .number = 1e9 }, "",
					NULL));
		expect_free(&expect);
	}
	assert_false(expect_parse(&expect, "1..5k", NULL));
	expect_free(&expect);
}

TEST(a_list_may_name_the_unit_that_a_device_leaves_out)
{
	static const char *const texts[] = { "40..50°C", "45±5% V", "45±5%V", ">=40kW",
					     "45 m³/h",	 "<50%",    "45mg/L", "45度" };

	for (size_t i = 0; i < COUNT(texts); i++)
		assert_true(meets(texts[i], value_number(45), "", NULL));
}

TEST(an_address_with_another_reading_is_refused)
{
	static const char *const cases[][3] = {
		{ "127.0.0.010", "127.0.0.10 ", " 127.0.0.8;" },
		{ "0127.0.0.1", " 127.0.0.1 ", " 87.0.0.1;" },
		{ "127.0.0.08", "octal", "127.0.0.8 " },
		{ "127.1", "127.1 ", "127.0.0.1" },
		{ "127.0.258", "127.0.258", "127.0.1.2" },
		{ "0x7f.0.0.1", "0x7f", "127.0.0.1" },
		{ "2130706433", "2130706433", "127.0.0.1" },
		{ "0", "0 ", "0.0.0.0" },
	};
	static const char *const clear[] = { "127.0.0.10", "127.0.0.01",  "localhost",
					     "::1",	   "010.example", "0x.example" };
	struct error err;

	for (size_t i = 0; i < COUNT(cases); i++) {
		assert_false(address_check(cases[i][0], &err));
		assert_non_null(strstr(err.text, cases[i][1]));
		assert_non_null(strstr(err.text, cases[i][2]));
	}
	for (size_t i = 0; i < COUNT(clear); i++)
		assert_true(address_check(clear[i], NULL));
	assert_false(address_check_url("http://me:1@192.0.2.010:80/a.bin", NULL));
	assert_true(address_check_url("http://010:010@192.0.2.10/1.010", NULL));
}

static void survives(const char *encoding, const char *text)
{
	struct buffer bytes = { 0 };

	assert_true(text_convert(&bytes, encoding, "UTF-8", text, strlen(text)));
	char *decoded = text_decode("list.csv", &bytes, NULL);

	assert_string_equal(decoded ? decoded : "refused", text);
	free(decoded);
	buffer_free(&bytes);
}

TEST(western_and_chinese_code_pages_are_told_apart)
{
	static const char *const western[] = {
		"t,20..30°C\n",	  "Ua,220±5%\n",    "t,25°C±2\n",	 "a,90°±5\n",
		"q,0..50 m³/h",	  "Größe\n",	    "Température,été\n", "Pressão,estação\n",
		"t,20\u00A0°C\n", "d,5µm – “ok”\n", "Tür,ÖL\n",
	};
	static const char *const chinese[] = {
		"in.1,开\n",  "1号泵,on\n", "A泵,B泵\n",
		"NH3,氨,5\n", "水位,2\n",   "温度,20..30℃,220±5%\n",
		"t,25°C±2\n", "東門,on\n",  "溫度,電壓\n",
		"pump泵x\n",  "闸阀\n",
	};

	for (size_t i = 0; i < COUNT(western); i++) {
		survives("WINDOWS-1252", western[i]);
		survives("UTF-8", western[i]);
	}
	for (size_t i = 0; i < COUNT(chinese); i++) {
		survives("GBK", chinese[i]);
		survives("UTF-8", chinese[i]);
	}
}

TEST(damaged_chinese_is_refused_and_not_read_as_western)
{
	struct buffer bytes = { 0 };
	struct error err;

	buffer_add_text(&bytes, "\xCE\xC2\xB6\xC8,1\n\xCB\xAE\xB1,2\n");
	assert_null(text_decode("list.csv", &bytes, &err));
	assert_true(text_starts(err.text, "list.csv:2: "));
	buffer_free(&bytes);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_switch_takes_every_spelling),
		cmocka_unit_test(a_points_own_words_come_first),
		cmocka_unit_test(text_is_never_altered),
		cmocka_unit_test(what_a_device_sends_is_read_the_same_way),
		cmocka_unit_test(a_number_takes_its_points_unit_and_times_convert),
		cmocka_unit_test(a_suffix_is_never_dropped),
		cmocka_unit_test(a_list_may_name_the_unit_that_a_device_leaves_out),
		cmocka_unit_test(an_address_with_another_reading_is_refused),
		cmocka_unit_test(western_and_chinese_code_pages_are_told_apart),
		cmocka_unit_test(damaged_chinese_is_refused_and_not_read_as_western),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
