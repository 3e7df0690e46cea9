using System.Globalization;

namespace OnlineSme.Models.Parsing;

/// <summary>
/// A parsed expression. Runs of operators are lists, so only brackets add depth. It prints in a normal form, which is the same
/// for all spellings.
/// </summary>
internal abstract class Expression(Place place)
{
    public Place Place => place;

    public virtual IEnumerable<Expression> Children => [];

    /// <summary>The parameters, definitions and constants that it mentions.</summary>
    public IEnumerable<string> Names() => this is Name name ? [name.Text] : Children.SelectMany(child => child.Names());

    internal sealed class Number(Place place, double value, bool imaginary = false) : Expression(place)
    {
        public double Value => value;

        public bool Imaginary => imaginary;

        public override string ToString() => value.ToString(CultureInfo.InvariantCulture) + (imaginary ? "j" : "");
    }

    internal sealed class Name(Place place, string text) : Expression(place)
    {
        public string Text => text;

        public override string ToString() => text;
    }

    /// <summary>A word in quotes, such as the axis in jmat(1, 'x').</summary>
    internal sealed class Word(Place place, string text) : Expression(place)
    {
        public string Text => text;

        public override string ToString() => $"'{text}'";
    }

    internal sealed class Call(Name function, Expression[] arguments) : Expression(function.Place)
    {
        public string Function => function.Text;

        public Expression[] Arguments => arguments;

        public override IEnumerable<Expression> Children => arguments;

        public override string ToString() => $"{function}({string.Join(", ", Children)})";
    }

    internal sealed class Brackets(Place place, Expression[] items) : Expression(place)
    {
        public Expression[] Items => items;

        public override IEnumerable<Expression> Children => items;

        public override string ToString() => $"[{string.Join(", ", Children)}]";
    }

    /// <summary>x.dag().unit() and the like.</summary>
    internal sealed class Methods(Expression target, Name[] methods) : Expression(target.Place)
    {
        public Expression Target => target;

        public Name[] Calls => methods;

        public override IEnumerable<Expression> Children => [target];

        public override string ToString() =>
            string.Concat(Enumerable.Reverse(methods).Select(method => $"{method}(")) + target + new string(')', methods.Length);
    }

    /// <summary>An operand of a chain, with the operator before it.</summary>
    /// <param name="Place">Where the operator is.</param>
    /// <param name="Inverse">In a sum, minus; in a product, divide; in a power, a minus before the rest of the chain.</param>
    /// <param name="Operand">What follows the operator.</param>
    internal readonly record struct Link(Place Place, bool Inverse, Expression Operand);

    /// <summary>By ascending precedence.</summary>
    internal enum ChainKind
    {
        Sum,
        Product,
        Power,
    }

    internal sealed class Chain(ChainKind kind, Link[] links) : Expression(links[0].Place)
    {
        public ChainKind Kind => kind;

        public Link[] Links => links;

        public override IEnumerable<Expression> Children => links.Select(link => link.Operand);

        public override string ToString() => string.Concat(links.Select((link, index) =>
        {
            string before = kind switch
            {
                ChainKind.Power => (index == 0 ? "" : "**") + (link.Inverse ? "-" : ""),
                _ when index == 0 => "",
                ChainKind.Sum => link.Inverse ? " - " : " + ",
                _ => link.Inverse ? " / " : " * ",
            };
            bool bare = link.Operand is not Chain inner || inner.Kind > kind
                || (index == 0 && inner.Kind == kind && kind != ChainKind.Power);
            return bare ? before + link.Operand : $"{before}({link.Operand})";
        }));
    }
}
