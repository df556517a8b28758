_target_: channels.PartialResponse
target: [1, 3, 3, 1]
