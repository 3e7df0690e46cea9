namespace OnlineSme.Records.Matlab;

/// <summary>Gathers the members of the elements of a cell array or struct array.</summary>
/// <remarks>
/// A member that is alike in all elements becomes one array, as a cell of traces is an array of shots. Its own axes come first,
/// then the container's, without those of length 1. Any other is listed for each element, under its number from 1.
/// </remarks>
/// <param name="shape">The container's.</param>
/// <param name="elements">The product of its shape.</param>
internal sealed class ElementStack(long[] shape, long elements)
{
    private const int MostListed = 10_000;

    private readonly OrderedDictionary<string, Pile> piles = [];
    private readonly List<(long Element, Member Member)> singles = [];

    private bool HasAllSingles => singles.Count <= MostListed;

    /// <summary>Takes the members in the order of their elements.</summary>
    public void Add(long element, Member member)
    {
        if (!piles.TryGetValue(member.Path, out var pile))
        {
            piles[member.Path] = pile = piles.Count < MostListed
                ? new(member)
                : throw new VariableException($"it has more than {MostListed} members");
        }

        pile.Alike &= element == pile.Count++ && member.IsLike(pile.First);
        if (pile.Alike)
        {
            pile.Blocks.AddRange(member.Blocks);
        }

        if (HasAllSingles)
        {
            singles.Add((element, member));
        }
    }

    public List<Member> Members()
    {
        if (elements == 1 && HasAllSingles)
        {
            return [.. singles.Select(single => single.Member)];
        }

        var uneven = piles.Values.Where(pile => !IsEven(pile)).Select(pile => new Member(pile.First.Path, [], Member.Unknown)
        {
            Unsupported = "its elements differ in size or type, and are too many to list",
        });
        var numbered = singles.Where(single => !IsEven(piles[single.Member.Path]))
            .Select(single => single.Member with { Path = $"/{single.Element + 1}{single.Member.Path}" });
        return [.. piles.Values.Where(IsEven).Select(Stacked), .. HasAllSingles ? numbered : uneven];
    }

    private bool IsEven(Pile pile) => pile.Alike && pile.Count == elements;

    private Member Stacked(Pile pile) => pile.First with
    {
        Shape = [.. pile.First.Shape.Concat(shape).Where(length => length != 1)],
        Blocks = pile.Blocks,
    };

    private sealed class Pile(Member first)
    {
        public Member First => first;

        public List<Block> Blocks { get; } = [];

        public long Count { get; set; }

        public bool Alike { get; set; } = true;
    }
}
