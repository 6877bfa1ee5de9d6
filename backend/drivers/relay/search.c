/* Finds relay boards. The two board types answer different questions. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "backend/drivers/relay/board.h"
#include "backend/util/text.h"

/* Offsets in the telegram of port 9806. A type of 2 would change the board's settings. */
enum {
	AT_TYPE = 4,
	AT_VERSION = 5,
	AT_MAC = 6,
	AT_ADDRESS = 12,
	AT_MASK = 16,
	AT_GATEWAY = 20,
	AT_CONFIGURED = 24,
	AT_NAME = 28,
	TELEGRAM = 36,
	MAC_TEXT = 17,
};

static cJSON *new_row(const char *address, const char *mac, const void *name, size_t length)
{
	uint8_t padded[RELAY_NAME_BYTES] = { 0 };
	struct buffer text = { 0 };
	cJSON *row = cJSON_CreateObject();

	memcpy(padded, name, MIN(length, sizeof padded - 1));
	relay_name_decode(padded, &text);
	cJSON_AddStringToObject(row, N_("address"), address);
	cJSON_AddStringToObject(row, "uid", mac);
	cJSON_AddStringToObject(row, N_("device_type"), "relay");
	cJSON_AddStringToObject(row, N_("name"), text.data ? text_trim(text.data) : "");
	json_printf(row, "url", strchr(address, ':') ? "relay://[%s]" : "relay://%s", address);
	buffer_free(&text);
	return row;
}

static struct stamp dotted(const uint8_t *at)
{
	struct stamp stamp;

	snprintf(stamp.text, sizeof stamp.text, "%d.%d.%d.%d", at[0], at[1], at[2], at[3]);
	return stamp;
}

static void ask_telegram(struct buffer *out, const struct search *search UNUSED)
{
	buffer_add(out, (uint8_t[TELEGRAM]){ 0 }, TELEGRAM);
}

static cJSON *read_telegram(const char *from, const void *data, size_t length)
{
	const uint8_t *bytes = data;
	char mac[MAC_TEXT + 1];

	if (length < TELEGRAM || bytes[AT_TYPE] != 1 || bytes[AT_VERSION] != 0x10)
		return NULL;
	const uint8_t *at = bytes + AT_MAC;

	snprintf(mac, sizeof mac, "%02x:%02x:%02x:%02x:%02x:%02x", at[0], at[1], at[2], at[3],
		 at[4], at[5]);
	cJSON *row = new_row(bytes[AT_ADDRESS] ? dotted(bytes + AT_ADDRESS).text : from, mac,
			     bytes + AT_NAME, TELEGRAM - AT_NAME);

	cJSON_AddStringToObject(row, N_("mask"), dotted(bytes + AT_MASK).text);
	cJSON_AddStringToObject(row, N_("gateway"), dotted(bytes + AT_GATEWAY).text);
	if (bytes[AT_CONFIGURED] && memcmp(bytes + AT_CONFIGURED, bytes + AT_ADDRESS, 4))
		cJSON_AddStringToObject(row, N_("configured"), dotted(bytes + AT_CONFIGURED).text);
	return row;
}

static void ask_announcement(struct buffer *out, const struct search *search UNUSED)
{
	buffer_add_byte(out, 'D');
}

/* A name and a MAC address, each on a line. */
static cJSON *read_announcement(const char *from, const void *data, size_t length)
{
	const char *name = data, *end = memmem(data, length, "\r\n", 2);
	char mac[MAC_TEXT + 1] = "";

	if (!end || name + length - end < 2 + MAC_TEXT)
		return NULL;
	for (int i = 0; i < MAC_TEXT; i++) {
		uint8_t each = (uint8_t)end[2 + i];

		if (i % 3 == 2 ? each != '-' && each != ':' : !isxdigit(each))
			return NULL;
		mac[i] = (char)(i % 3 == 2 ? ':' : tolower(each));
	}
	return new_row(from, mac, name, end - name);
}

static void ask_outputs(struct buffer *out)
{
	relay_encode(out, &(struct relay_frame){ .command = RELAY_READ_OUTPUTS, .index = 1 });
}

/* A board may send other frames first. */
static bool gives_outputs(const uint8_t *data, size_t length)
{
	struct relay_frame frame;

	for (size_t size; length && (size = relay_split(data, length, true, RELAY_READ_OUTPUTS));
	     data += size, length -= size)
		if (relay_decode(data, size, &frame) && frame.command == RELAY_READ_OUTPUTS &&
		    relay_fits_reply(&frame))
			return true;
	return false;
}

/* Other makers' devices answer on port 30303 too. */
static const struct proof outputs_proof = { 2000, ask_outputs, gives_outputs };

const struct discovery relay_discoveries[] = {
	{ .finds = N_("relay boards"),
	  .port = 9806,
	  .answers_to_port = true,
	  .unlisted = true,
	  .ask = ask_telegram,
	  .read = read_telegram },
	{ .port = 30303,
	  .unlisted = true,
	  .ask = ask_announcement,
	  .read = read_announcement,
	  .proof = &outputs_proof },
	{ 0 },
};
