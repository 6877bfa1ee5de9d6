#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/wlink/codec.h"
#include "backend/drivers/wlink/search.h"
#include "backend/drivers/wlink/ups.h"
#include "backend/link/http.h"

/* A real card's replies. */
#define RTD "\"(hw V3.01 ss650 220 220 3.0 50 12 1/1 500\""
#define QAD \
	"\"(223 0 0 50.0 0.0 0.0 0.0 0 219 0 0 49.9 0.0 0.0 0.0 30 0 0 13.0 0 100 71 " \
	"0000000000000011\""

static size_t split(const char *text, bool quiet)
{
	return wlink_split((const uint8_t *)text, strlen(text), quiet);
}

TEST(object_ends_by_depth_whatever_its_strings_hold)
{
	const char *first = "{\"return\":[{\"name\":\"a}\\\"{\\\\\"}]}";
	char *both = xformat("%s{\"answer\":\"200 OK\"}", first);

	assert_int_equal(split(both, false), strlen(first));
	free(both);
}

TEST(white_space_alone_is_no_frame_and_goes_with_the_next)
{
	assert_int_equal(split("\r\n ", true), 0);
	assert_int_equal(split("\r\n{}\n", false), 4);
}

TEST(junk_and_cut_messages_end_where_the_next_reply_starts)
{
	assert_int_equal(split("oops{\"answer\"", false), 4);
	assert_int_equal(split("{\"return\":[\"(22{\"return\":[true]}", false), 15);
	assert_int_equal(split("{\"return\":[", false), 0);
	assert_int_equal(split("{\"return\":[", true), 11);
}

/* Appends the end of each frame, with the stream arriving in pieces of up to `most` bytes. */
static void cut(struct buffer *ends, const char *stream, unsigned seed, size_t most)
{
	size_t total = strlen(stream), used = 0, length;

	for (size_t arrived = 0; arrived < total;) {
		seed = seed * 1103515245 + 12345;
		arrived = MIN(total, arrived + 1 + (seed >> 16) % most);
		while ((length =
				wlink_split((const uint8_t *)stream + used, arrived - used, false)))
			buffer_printf(ends, "%zu ", used += length);
	}
}

TEST(any_splitting_of_the_stream_gives_the_same_frames)
{
	const char *stream = "{\"answer\":\"200 OK\"}\nxx{\"return\":[\"\\\\\",\"\\\"}\"]}"
			     "{\"return\":[\"cut{\"return\":[{\"a\":{}}]}";

	for (unsigned seed = 0; seed < 500; seed++) {
		struct buffer ends = { 0 };

		cut(&ends, stream, seed, 1 + seed % 40);
		assert_string_equal(buffer_text(&ends), "19 22 45 60 81 ");
		buffer_free(&ends);
	}
}

static cJSON *parse(const char *text)
{
	return wlink_parse(text, strlen(text), NULL);
}

TEST(only_the_number_of_an_answer_counts)
{
	cJSON *ok = parse("{\"answer\":\"200 OK\"}"),
	      *welcome = parse("{\"answer\":\"200 welcome\"}");

	assert_int_equal(wlink_answer(ok), 200);
	assert_int_equal(wlink_answer(welcome), 200);
	cJSON_Delete(ok);
	cJSON_Delete(welcome);
}

TEST(name_in_gbk_is_converted)
{
	cJSON *message = parse("{\"name\":\"\xbb\xfa\xb7\xbf\"}");

	assert_string_equal(json_string(message, "name"), "机房");
	cJSON_Delete(message);
}

/* The digests are from Python's hashlib, for the document's password and challenge. */
TEST(each_method_answers_the_challenge)
{
	const char *const expected[] = {
		[AUTH_SHA1] = "ab2c55a4e254fa9337f1cc25e1918148830e0b49",
		[AUTH_SHA1_HEX] = "12972df9fdd6473b4029cd1e3bd350ce8c9b4043",
		[AUTH_SHA256] = "bb2f0f247a968d674c430d384956ce4ec771662fb3e6ab82bc69bdd451464eb0",
		[AUTH_SHA256_HEX] =
			"14948169ceeae44baed0e53f60b04cd958f8c4cd14fb2fe67a79817ddb9bef0a",
	};

	for (enum wlink_auth method = AUTH_SHA1; method <= AUTH_SHA256_HEX; method++) {
		struct buffer digest = { 0 };

		wlink_digest(&digest, method, "123456", "qjud3w1jxs");
		assert_string_equal(digest.data, expected[method]);
		buffer_free(&digest);
	}
}

TEST(passwords_and_digests_are_masked)
{
	const char *const frames[] = { "{\"connect\":1,\"pass\":\"hunter2\"}",
				       "{\"connect\":1,\"auth\":\"hunter2\"}",
				       "{\"set\":{\"pass\":\"hunter2\"}}" };

	for (size_t i = 0; i < COUNT(frames); i++) {
		struct buffer masked = { 0 };

		assert_true(wlink_mask(&masked, frames[i], strlen(frames[i])));
		assert_null(strstr(masked.data, "hunter2"));
		assert_non_null(strstr(masked.data, "***"));
		buffer_free(&masked);
	}
}

static void collect(void *context, const char *name, struct value value, enum ups_flaw flaw)
{
	buffer_printf(context, " %s%s=", name, flaw ? "!" : "");
	value_format(context, &value);
	buffer_add_text(context, " ");
}

/* Decodes RTD and then QAD, and checks that the points include each NAME=VALUE of `expected`. */
static void check(const char *ratings, const char *readings, const char *const *expected)
{
	struct buffer points = { 0 };
	const struct ups_sink sink = { collect, &points };
	cJSON *rtd = cJSON_Parse(ratings), *qad = cJSON_Parse(readings);
	struct ups_shape shape = { 0 };
	unsigned status;

	assert_true(ups_decode_ratings(rtd, &shape, &sink, NULL));
	assert_true(ups_decode_readings(qad, &shape, &status, &sink, NULL));
	for (; *expected; expected++) {
		bool absent = **expected == '^';
		char *sought = xformat(absent ? " %s=" : " %s ", *expected + absent);

		if ((strstr(points.data, sought) == NULL) != absent)
			assert_string_equal(points.data, *expected);
		free(sought);
	}
	cJSON_Delete(rtd);
	cJSON_Delete(qad);
	buffer_free(&points);
}

TEST(real_card_decodes_to_nut_names)
{
	check(RTD, QAD,
	      (const char *[]){ "ups.mfr=hw", "ups.firmware=V3.01", "ups.model=ss650",
				"ups.power.nominal=500", "input.voltage=223", "input.frequency=50",
				"output.voltage=219", "output.frequency=49.9", "ups.load=30",
				"battery.voltage=13", "battery.runtime=-", "battery.charge=100",
				"ups.temperature=71", "ups.status=OL", "ups.mode=line",
				"^input.L1-N.voltage", NULL });
}

TEST(list_form_has_the_model_first_and_shows_only_announced_phases)
{
	check("[\"STK\",\"3C10K\",\"V2\",380,220,\"--\",50,192,\"3/1\",\"10K\"]",
	      "[[221,222,223],50,[1,2,3],0,[220,9999,9999],50,[4,0,0],[40,777,0],200,45,90,30,"
	      "\"0000000011010100\"]",
	      (const char *[]){ "ups.model=3C10K", "ups.firmware=V2", "ups.power.nominal=10000",
				"output.current.nominal=-", "input.L2-N.voltage=222",
				"input.L3.current=3", "^output.L2-N.voltage", "ups.load=40",
				"battery.runtime=2700", "ups.status=OB LB",
				"ups.beeper.status=muted", NULL });
}

TEST(three_phase_load_is_the_heaviest_and_flaws_touch_one_point)
{
	check("\"(a b c 380 380 30 50 192 3/3 1.5K\"",
	      "[1,2,3,\"x\",0,0,0,0,4,5,6,50,0,0,0,10,60,20,200,1,101,30,\"0000000100000011\"]",
	      (const char *[]){ "ups.load=60", "output.L3.power.percent=20", "input.frequency!=x",
				"battery.charge!=101", "ups.status=OL OVER",
				"ups.power.nominal=1500", NULL });
}

TEST(status_words_follow_the_mode_and_the_bits)
{
	const char *const by_mode[] = { "",    "OFF",	"BYPASS", "OL", "OB",
					"CAL", "ALARM", "OL",	  "OL", "OFF" };
	struct buffer words = { 0 };

	for (unsigned mode = 0; mode < COUNT(by_mode); mode++) {
		buffer_clear(&words);
		ups_status_words(&words, mode);
		assert_string_equal(buffer_text(&words), by_mode[mode]);
	}
	buffer_clear(&words);
	ups_status_words(&words, 3 | 1 << 5);
	assert_string_equal(words.data, "OL FSD");
	buffer_free(&words);
}

TEST(bad_status_or_nan_costs_no_other_reading)
{
	check(RTD, "\"(nan 0 0 50 0 0 0 0 219 0 0 -1.#IND 0 0 0 30 0 0 13.0 0 100 71 00000011\"",
	      (const char *[]){ "input.voltage!=nan", "output.frequency!=-1.#IND",
				"ups.mode!=00000011", "output.voltage=219", NULL });
	check(RTD, "[null,0,0,50,0,0,0,0,219,0,0,50,0,0,0,30,0,0,13,0,100,71,3]",
	      (const char *[]){ "input.voltage!=null", "ups.status=OL", NULL });
}

TEST(zero_rating_is_no_value_and_the_status_has_the_test_and_the_mains)
{
	check("\"(hw V3 m 0.0 220 0.0 0 0.0 1/1 0.0K\"",
	      "\"(0 0 0 0 0 0 0 0 220 0 0 50 0 0 0 30 0 0 13 0 90 31 0000100010110100\"",
	      (const char *[]){ "input.voltage.nominal=-", "output.voltage.nominal=220",
				"battery.voltage.nominal=-", "ups.power.nominal=-",
				"input.voltage=0", "ups.status=OB FSD", "ups.test.result=passed",
				"input.mains=failed", NULL });
}

TEST(brace_in_the_noise_does_not_swallow_the_reply)
{
	assert_int_equal(split("\xff{\x01{{\"return\":[1]}", false), 4);
}

TEST(readings_cut_short_give_nothing)
{
	const char *const bad[] = {
		"\"(223 0 0 50.0\"",
		"7",
	};
	struct buffer points = { 0 };
	unsigned status;

	for (size_t i = 0; i < COUNT(bad); i++) {
		cJSON *item = cJSON_Parse(bad[i]);

		assert_false(ups_decode_readings(item, &(struct ups_shape){ 0 }, &status,
						 &(struct ups_sink){ collect, &points }, NULL));
		cJSON_Delete(item);
	}
	assert_int_equal(points.length, 0);
}

TEST(report_keeps_unknown_fields_under_keys_of_their_own)
{
	const char *report =
		"{\"report\":1,\"uid\":\"12345678@ayi9.com\",\"type\":\"ups@ayi9.com\","
		"\"name\":\"IDC ups\",\"brand\":\"STK\",\"url\":\"x\",\"seq\":10}";
	cJSON *row = search_row("192.0.2.20", report, strlen(report));

	assert_string_equal(json_string(row, "device_type"), "ups@ayi9.com");
	assert_string_equal(json_string(row, "brand"), "STK");
	assert_string_equal(json_string(row, "url"), "wlink://192.0.2.20");
	assert_string_equal(json_string(row, "device_url"), "x");
	assert_null(search_row("192.0.2.20", "{\"search\":1}", 12));
	cJSON_Delete(row);
}

static bool complete(const char *response)
{
	return http_response_complete(response, strlen(response));
}

TEST(http_response_ends_by_its_length_or_its_last_chunk)
{
	assert_false(complete("HTTP/1.1 200 OK\r\ncontent-length: 4\r\n\r\nabc"));
	assert_true(complete("HTTP/1.1 200 OK\r\ncontent-length: 4\r\n\r\nabcd"));
	assert_false(complete("HTTP/1.0 200 OK\r\n\r\nabcd"));
	assert_false(complete("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n"));
	assert_true(complete(
		"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(object_ends_by_depth_whatever_its_strings_hold),
		cmocka_unit_test(white_space_alone_is_no_frame_and_goes_with_the_next),
		cmocka_unit_test(junk_and_cut_messages_end_where_the_next_reply_starts),
		cmocka_unit_test(any_splitting_of_the_stream_gives_the_same_frames),
		cmocka_unit_test(only_the_number_of_an_answer_counts),
		cmocka_unit_test(name_in_gbk_is_converted),
		cmocka_unit_test(each_method_answers_the_challenge),
		cmocka_unit_test(passwords_and_digests_are_masked),
		cmocka_unit_test(real_card_decodes_to_nut_names),
		cmocka_unit_test(list_form_has_the_model_first_and_shows_only_announced_phases),
		cmocka_unit_test(three_phase_load_is_the_heaviest_and_flaws_touch_one_point),
		cmocka_unit_test(status_words_follow_the_mode_and_the_bits),
		cmocka_unit_test(bad_status_or_nan_costs_no_other_reading),
		cmocka_unit_test(zero_rating_is_no_value_and_the_status_has_the_test_and_the_mains),
		cmocka_unit_test(brace_in_the_noise_does_not_swallow_the_reply),
		cmocka_unit_test(readings_cut_short_give_nothing),
		cmocka_unit_test(report_keeps_unknown_fields_under_keys_of_their_own),
		cmocka_unit_test(http_response_ends_by_its_length_or_its_last_chunk),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
