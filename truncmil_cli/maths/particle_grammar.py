"""The grammar that particles add: E[term], and a prime for the other particle's value."""

from .parser import Parser
from .particles import at_other, mean_of, means_in, uses_other
from .path_functionals import path_calls
from .tokens import ExpressionError
from .trees import Expr

_PRIMES = ("'", "′", "’")
_IN_A_MEAN = "E"
"""Stands for the bracket of a mean among a parser's open ones."""


def at_mean(parser: Parser) -> bool:
    return parser.next.text == "E" and parser.ahead(1).text == "["


def read_mean(parser: Parser) -> Expr:
    """Read E[term]."""
    start, opener = parser.take(), parser.take()
    with parser.inside(_IN_A_MEAN):
        term = parser.value()
    parser.close(opener)
    if any(map(uses_other, path_calls([term]))):
        raise ExpressionError(
            "a prime cannot stand inside a path functional",
            "Put it after the bracket, as in sup(x)'.",
            parser.since(start),
        )
    return mean_of(term)


def with_any_prime(parser: Parser, atom: Expr) -> Expr:
    """Read a prime, if one follows the atom that has just been read."""
    if not parser.at(*_PRIMES):
        return atom
    prime = parser.take()
    if _IN_A_MEAN not in parser.open:
        raise prime.error(
            "a prime marks the other particle, and has a meaning only inside E[...]",
            "Write, say, E[sin(x' - x)].",
        )
    if uses_other(atom) or parser.at(*_PRIMES):
        raise prime.error("there is only one other particle", "Keep one prime.")
    if parser.at("(", "[") and parser.touching():
        raise prime.error(
            "ambiguous: is this a product?",
            "Put * before the bracket, or put the prime after it, as in x(t - 1)'.",
        )
    return at_other(atom)


def has_mean_on_the_way(expr: Expr) -> bool:
    """Does a path functional hold a mean, as sup(E[x]) does?"""
    return bool(means_in(*path_calls([expr])))
