using Superpower;
using Superpower.Model;
using Superpower.Parsers;
using Superpower.Tokenizers;

namespace OnlineSme.Models.Parsing;

internal enum Symbol
{
    None,
    Number,
    Name,
    Word,
    Plus,
    Minus,
    Times,
    Divide,
    Power,
    Dot,
    Comma,
    Open,
    Close,
    OpenList,
    CloseList,
    Other,
}

/// <summary>
/// Splits an expression into Python's tokens. It cannot fail: what it does not know becomes <see cref="Symbol.Other"/>.
/// </summary>
internal static class ExpressionTokenizer
{
    private static readonly TextParser<Unit> Digits = Character.Matching(char.IsAsciiDigit, "digit")
        .IgnoreThen(Character.Matching(c => char.IsAsciiDigit(c) || c == '_', "digit").IgnoreMany());

    private static readonly TextParser<char> Number = Digits
        .IgnoreThen(Character.EqualTo('.').IgnoreThen(Digits.OptionalOrDefault()).OptionalOrDefault())
        .Or(Character.EqualTo('.').IgnoreThen(Digits))
        .IgnoreThen(
            Character.In('e', 'E').IgnoreThen(Character.In('+', '-').Optional()).IgnoreThen(Digits).Try().OptionalOrDefault())
        .IgnoreThen(Character.In('j', 'J').OptionalOrDefault());

    private static readonly TextParser<Unit> Name =
        Character.Matching(StartsName, "letter").IgnoreThen(Character.Matching(ContinuesName, "letter").IgnoreMany());

    private static readonly Tokenizer<Symbol> Tokenizer = new TokenizerBuilder<Symbol>()
        .Ignore(Character.WhiteSpace)
        .Match(Number, Symbol.Number)
        .Match(Name, Symbol.Name)
        .Match(Quoted('\''), Symbol.Word)
        .Match(Quoted('"'), Symbol.Word)
        .Match(Span.EqualTo("**"), Symbol.Power)
        .Match(Character.EqualTo('^'), Symbol.Power)
        .Match(Character.EqualTo('+'), Symbol.Plus)
        .Match(Character.EqualTo('-'), Symbol.Minus)
        .Match(Character.EqualTo('*'), Symbol.Times)
        .Match(Character.EqualTo('/'), Symbol.Divide)
        .Match(Character.EqualTo('.'), Symbol.Dot)
        .Match(Character.EqualTo(','), Symbol.Comma)
        .Match(Character.EqualTo('('), Symbol.Open)
        .Match(Character.EqualTo(')'), Symbol.Close)
        .Match(Character.EqualTo('['), Symbol.OpenList)
        .Match(Character.EqualTo(']'), Symbol.CloseList)
        .Match(Character.AnyChar, Symbol.Other)
        .Build();

    public static Token<Symbol>[] Split(string text) => [.. Tokenizer.Tokenize(text)];

    public static bool IsName(string text) => text.Length > 0 && StartsName(text[0]) && text.All(ContinuesName);

    private static TextParser<char> Quoted(char quote) =>
        Character.EqualTo(quote).IgnoreThen(Character.Except(quote).IgnoreMany()).IgnoreThen(Character.EqualTo(quote));

    private static bool StartsName(char c) => char.IsLetter(c) || c == '_';

    private static bool ContinuesName(char c) => StartsName(c) || char.IsAsciiDigit(c);
}
