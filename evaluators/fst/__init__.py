"""File spanning trees: the FST and FST_SPR algorithms of Chen and Huang (1992)."""
