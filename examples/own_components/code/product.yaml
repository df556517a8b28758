_target_: own_stages.product_code
side: 16
