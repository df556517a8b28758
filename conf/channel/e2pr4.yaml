_target_: channels.PartialResponse
target: [1, 2, 0, -2, -1]
