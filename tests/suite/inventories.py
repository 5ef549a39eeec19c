"""Stocks under Poisson demand. A function with the name of a net gives its truths."""

import numpy as np
from scipy import integrate, stats

from tests.suite.chains import Chain
from tests.suite.queues import erlang_loss


def left_over(stock, mean_demand):
    demands = np.arange(stock)
    return (stock - demands) @ stats.poisson.pmf(demands, mean_demand)


def rq():
    """The position is uniform on r + 1 to r + q, and independent of the demand in the lead time that follows."""
    positions = range(13, 33)
    stock = np.mean([left_over(position, 10) for position in positions])
    return {"backorders": stock - (np.mean(positions) - 10), "stock": stock}


def base_stock():
    """The orders under way are the busy servers of Erlang's loss system."""
    empty = erlang_loss(5, 3)
    return {"empty": empty, "stock": 5 - 3 * (1 - empty)}


def lost_sales():
    chain = Chain(8, lambda stock: [(2 * (stock > 0), stock - 1), (0.5 * (stock <= 3), stock + 8)])
    return {"cost": chain.mean(lambda stock: 0.1 * stock + 5 * 2 * (stock == 0) + 4 * 0.5 * (stock <= 3))}


def periodic_review():
    stock = integrate.quad(lambda time: left_over(10, 1.5 * time), 0, 7)[0] / 7
    return {"stock": stock, "sales": (10 - left_over(10, 1.5 * 7)) / 7}


def newsvendor():
    return {"profit": 3 * (20 - left_over(20, 18)) - 20}
