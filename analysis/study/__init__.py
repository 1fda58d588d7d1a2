"""The V2 stripe study: raw runs to overlap, under several strategies."""
