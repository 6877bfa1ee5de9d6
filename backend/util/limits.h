/* The limits on input. Each is far above what a real site brings; docs/limits.md lists them. */
#pragma once

enum {
	LIMIT_PAYLOAD = 1 << 20, /* bytes of one frame, also after inflating */
	LIMIT_NESTING = 32,	 /* depth of JSON */
	LIMIT_NAME = 256,	 /* bytes of a device id or a point name */
	LIMIT_TEXT = 4096,	 /* bytes of a point's text value */
	LIMIT_MESSAGE = 1024,	 /* bytes of the text of an alarm or a finding */
	LIMIT_TOPICS = 50000,	 /* topics and branches in one broker's tree */
	LIMIT_BRANCH = 10000,	 /* of them directly under one branch */
	LIMIT_LEVELS = 16,	 /* of a topic in the tree */
	LIMIT_LEAVES = 1000,	 /* of one topic's payloads */
	LIMIT_ALARMS = 50000,
	LIMIT_DEVICES = 20000,
	LIMIT_DEVICE_POINTS = 20000,
	LIMIT_POINTS = 1000000,	   /* in the whole console */
	LIMIT_FILE = 16 << 20,	   /* bytes of a site file, list, table or snapshot */
	LIMIT_WORKBOOK = 64 << 20, /* bytes of a workbook, inflated */
};
