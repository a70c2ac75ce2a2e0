(* The steps of a proof, and the theorem that a proof which passes `check` shows its goal. *)

(* A polynomial that is nonnegative by its form. Facts and premises are cited by their numbers. *)
Inductive cone :=
| Weight (w : bigQ) | Square (w : bigQ) (base : polynomial) | Cite (w : bigQ) (fact : positive)
| Times (fact : positive) (c : cone) | Plus (c d : cone) | Multiple (factor : polynomial) (equation : positive)
| Form (w : bigQ) (vector : list polynomial) (matrix : positive).

Inductive step :=
| Assume (i : positive) (scale : bigQ)
| Claim (claim multiplier : polynomial) (divisors : list positive) (c : cone)
| Narrow (i : positive) (J : interval)
| Enclose (i : positive) (n : nat) (g : bivariate) (low : option bigQ) (points : list bigQ) (high : option bigQ)
| Empty (v : positive).

(* A split between whole numbers cites the premises which say that its variables are whole. *)
Inductive proof :=
| Done
| Then (s : step) (rest : proof)
| Split (p : polynomial) (wholes : option (list positive)) (first second : proof) (joined : polynomial) (rest : proof).

(* Each fact says that 0 stands in its relation to its polynomial. *)
Record state := { facts : PositiveMap.t (relation * polynomial); next : positive; last : polynomial; ends : box }.

Definition narrowed (B : box) (v : positive) (J : interval) : box := PositiveMap.add v (meet (interval_of B v) J) B.

Definition with_bound (B : box) (p : polynomial) : box :=
  let solved v a b := let e := Some (reduced (minus (times b (over a)))) in
    if at_most a zero then if at_most zero a then B else narrowed B v (None, e) else narrowed B v (e, None) in
  match p with [([(v, xH)], a)] => solved v a zero | [([(v, xH)], a); ([], b)] => solved v a b | _ => B end.

Definition learn (S : state) (k : relation) (p : polynomial) : state :=
  {| facts := PositiveMap.add (next S) (k, p) (facts S); next := Pos.succ (next S); last := p;
     ends := match k with Eq => ends S | _ => with_bound (ends S) p end |}.

Definition fact (S : state) (i : positive) : relation * polynomial :=
  match PositiveMap.find i (facts S) with Some found => found | None => (Le, []) end.

Definition is_seen (S : state) (k : relation) (p : polynomial) : bool :=
  match k with
  | Le => starts_from zero (range (interval_of (ends S)) p) | Lt => starts_past zero (range (interval_of (ends S)) p)
  | Eq => false
  end.

Definition concludes (S : state) (p : polynomial) : bool :=
  match last S, subtract (last S) p with
  | _, [] => true | [([], a)], _ => negb (at_most zero a) | _, _ => false
  end.

Definition weighted (w : bigQ) (p : polynomial) : polynomial := if at_most zero w then shift [] w p else [].

Fixpoint dot (u v : list polynomial) : polynomial :=
  match u, v with p :: u', q :: v' => add (multiply p q) (dot u' v') | _, _ => [] end.

Section Checking.
  Variable premises : tree premise.

  (* The premise, without the conditions that the box shows to hold. *)
  Fixpoint discharged (S : state) (p : premise) : premise :=
    match p with
    | Provided k a b conclusion => if is_seen S k (expanded (Sub b a)) then discharged S conclusion else Nothing
    | _ => p
    end.
  Definition cited (S : state) (i : positive) : premise := discharged S (item Nothing premises i).

  (* A part that breaks a rule counts as 0. *)
  Fixpoint cone_sum (S : state) (c : cone) : polynomial :=
    match c with
    | Weight w => weighted w (constant one)
    | Square w base => weighted w (total (halves_of_square base))
    | Cite w i => weighted w (snd (fact S i))
    | Times i c => multiply (snd (fact S i)) (cone_sum S c)
    | Plus c d => add (cone_sum S c) (cone_sum S d)
    | Multiple factor i => match fact S i with (Eq, h) => multiply factor h | _ => [] end
    | Form w v i =>
      match cited S i with Matrix M => weighted w (dot v (map (dot v) (map (map expanded) M))) | _ => [] end
    end.

  Fixpoint times_strict (S : state) (divisors : list positive) (p : polynomial) : option polynomial :=
    match divisors with
    | [] => Some p
    | i :: rest => match fact S i with (Lt, g) => times_strict S rest (multiply g p) | _ => None end
    end.

  Definition root_is_within (k : positive) (I J : interval) : bool :=
    match fst J with Some a => at_most a zero || starts_from (raised a k) I | None => true end
    && match snd J with Some b => at_most zero b && ends_by (raised b k) I | None => true end.

  Definition floor_is_within (I J : interval) : bool :=
    let is_integral a := match a with BigQ.Qz _ => true | _ => false end in
    match fst J with Some a => is_integral (reduced a) && starts_from a I | None => true end
    && match snd J with
       | Some b => is_integral (reduced b) && starts_past (minus (plus b one)) (negative I) | None => true
       end.

  (* The variable that the premise shows to lie in J. *)
  Definition shown_within (B : positive -> interval) (p : premise) (J : interval) : option positive :=
    let or_zero (is_defined : bool) K := if is_defined then K else hull (point zero) K in
    let test (t : positive) (passes : bool) := if passes then Some t else None in
    match p with
    | OneOf t choices => test t (forallb (fun e => includes J (range B (expanded e))) choices)
    | Reciprocal known t u =>
        test t (includes J (or_zero (known || starts_past zero (B u) || starts_past zero (negative (B u)))
          (inverse (B u))))
    | Root k t u => test t (root_is_within k (B u) J)
    | Graph known f t u =>
        let is_defined := match f with Log => known || in_domain f (B u) | _ => true end in
        test t (includes J (or_zero is_defined (function_range 400 f (B u))))
    | Floor t u => test t (floor_is_within (B u) J)
    | Pi t => test t (includes J (pi_range 400))
    | _ => None
    end.

  Definition after (S : state) (s : step) : option state :=
    match s with
    | Assume i scale =>
        match cited S i, at_most scale zero with
        | Compare k a b, false =>
          Some (learn S k (map (fun '(m, c) => (m, reduced c)) (shift [] scale (expanded (Sub b a)))))
        | _, _ => None
        end
    | Claim claim multiplier divisors c =>
        match times_strict S divisors (multiply multiplier claim) with
        | Some p => if is_seen S Lt multiplier && is_seen S Le (subtract p (cone_sum S c)) then Some (learn S Le claim)
          else None
        | None => None
        end
    | Narrow i J =>
        option_map (fun t => {| facts := facts S; next := next S; last := last S; ends := narrowed (ends S) t J |})
          (shown_within (interval_of (ends S)) (cited S i) J)
    | Enclose i n g low points high =>
        match cited S i with
        | Graph known f t u =>
            let I := interval_of (ends S) u in
            let J := meet I (closure f) in
            if is_proper f && (known || in_domain f I) && (is_empty J || includes (low, high) J)
               && on_pieces f n (in_variables 1 3 g) low points high
            then Some (learn S Le (in_variables u t g)) else None
        | _ => None
        end
    | Empty v => if is_empty (interval_of (ends S) v) then Some (learn S Le (constant (minus one))) else None
    end.

  Definition is_whole (S : state) (wholes : list positive) (p : polynomial) : bool :=
    let is_cited v i := match cited S i with Whole w => Pos.eqb v w | _ => false end in
    forallb (fun '(m, a) =>
      match a with BigQ.Qz _ => forallb (fun '(v, _) => existsb (is_cited v) wholes) m | _ => false end) p.

  Definition second_case (S : state) (p : polynomial) (wholes : option (list positive)) : option state :=
    match wholes with
    | None => Some (learn S Lt (opposite p))
    | Some cites => if is_whole S cites p then Some (learn S Le (subtract (constant (minus one)) p)) else None
    end.

  Fixpoint shows (S : state) (P : proof) (goal : polynomial) : bool :=
    match P with
    | Done => concludes S goal
    | Then s rest => match after S s with Some S' => shows S' rest goal | None => false end
    | Split p wholes first second joined rest =>
        match second_case S p wholes with
        | Some S' => shows (learn S Le p) first joined &&& shows S' second joined &&&
          shows (learn S Le joined) rest goal
        | None => false
        end
    end.

  Definition check (P : proof) (scale : bigQ) (a b : expression) : bool :=
    negb (at_most scale zero) &&
    shows {| facts := PositiveMap.empty _; next := 1; last := []; ends := PositiveMap.empty _ |}
      P (shift [] scale (expanded (Sub b a))).

  Variable x : positive -> R.
  Hypothesis given : all_hold x premises.

  Definition in_box (B : box) : Prop := forall v, within (interval_of B v) (x v).
  Definition valid (S : state) : Prop :=
    (forall i, relates (fst (fact S i)) 0 (value x (snd (fact S i)))) /\ 0 <= value x (last S) /\ in_box (ends S).

  Lemma relates_weakly k a : relates k 0 a -> 0 <= a.
  Proof. destruct k; simpl; lra. Qed.

  Lemma in_narrowed B v J : in_box B -> within J (x v) -> in_box (narrowed B v J).
  Proof.
    intros H ? w; unfold narrowed, interval_of at 1. destruct (Pos.eq_dec w v) as [-> | ?].
    - rewrite PositiveMap.gss; auto using within_meet.
    - rewrite PositiveMap.gso; trivial; apply H.
  Qed.

  Lemma in_with_bound B p : in_box B -> 0 <= value x p -> in_box (with_bound B p).
  Proof.
    intros H; assert (solved : forall v a b, 0 <= val a * x v + val b ->
      let e := Some (reduced (minus (times b (over a)))) in
      in_box (if at_most a zero then if at_most zero a then B else narrowed B v (None, e) else narrowed B v (e, None))).
    { intros v a b ?; cbv zeta; destruct (at_most_spec a zero), (at_most_spec zero a); trivial; apply in_narrowed;
        trivial; split; simpl; trivial; values;
        assert (val a * (val b * / val a) = val b) by (field; lra); nra. }
    destruct p as [| [[| [v [| |]] [| ]] a] [| [[|] b] [|]]]; trivial; simpl; intros; apply solved; values; lra.
  Qed.

  Lemma valid_learn S k p : valid S -> relates k 0 (value x p) -> valid (learn S k p).
  Proof.
    intros (F & _ & B) H; pose proof (relates_weakly _ _ H).
    split; [| split; [| destruct k]]; simpl; auto using in_with_bound.
    intros i; unfold fact; simpl. destruct (Pos.eq_dec i (next S)) as [-> | ?].
    - now rewrite PositiveMap.gss.
    - rewrite PositiveMap.gso; trivial; apply F.
  Qed.

  Lemma is_seen_spec S k p : valid S -> is_seen S k p = true -> relates k 0 (value x p).
  Proof.
    intros (_ & _ & B); pose proof (within_range x _ p B).
    destruct k; simpl; try easy; rewrite <- val_zero; eauto using starts_from_spec, starts_past_spec.
  Qed.

  Lemma relates_difference k a b : relates k 0 (value x (expanded (Sub b a))) <->
    relates k (evaluated x a) (evaluated x b).
  Proof. rewrite value_expanded; destruct k; simpl; lra. Qed.

  Lemma cited_holds S i : valid S -> holds x (cited S i).
  Proof.
    intros V; unfold cited; generalize (item_holds x premises given i). induction (item Nothing premises i); trivial.
    cbn [discharged holds]; destruct (is_seen _ _ _) eqn:E; [| easy]. apply is_seen_spec, relates_difference in E; auto.
  Qed.

  Lemma value_dot u : forall v, value x (dot u v) = dot_product (map (value x) u) (map (value x) v).
  Proof. induction u as [| p u IH]; intros [| q v]; trivial; cbn [dot]; values; now rewrite IH. Qed.

  Lemma cone_nonnegative S c : valid S -> 0 <= value x (cone_sum S c).
  Proof.
    intros V; pose proof (proj1 V) as F.
    assert (W : forall w p, 0 <= value x p -> 0 <= value x (weighted w p))
      by (intros; unfold weighted; by_comparisons; values; simpl; nra).
    induction c as [w | w p | w i | i c | c ? d | p i | w v i]; cbn [cone_sum]; try apply W; values; try nra;
      eauto using relates_weakly, Rmult_le_pos.
    - specialize (F i); destruct (fact S i) as [[] h]; try (simpl; lra). values; simpl in F; nra.
    - generalize (cited_holds S i V); destruct (cited S i); try (simpl; lra). intros H; apply W.
      rewrite value_dot. replace (map (value x) (map _ _)) with
        (map (dot_product (map (value x) v)) (map (map (evaluated x)) rows));
        [apply H |].
      rewrite !map_map; apply map_ext; intros row; rewrite value_dot, map_map; f_equal; apply map_ext; now intros;
        rewrite value_expanded.
  Qed.

  Lemma times_strict_spec S q divisors : valid S -> 0 <= value x q ->
    forall p, times_strict S divisors p = Some q -> 0 <= value x p.
  Proof.
    intros (F & _) H; induction divisors as [| i rest IH]; intros p; simpl; [now intros [= ->] |].
    specialize (F i); destruct (fact S i) as [[] g]; try easy. intros E%IH; values; simpl in F; nra.
  Qed.

  Lemma root_is_within_spec k I J t u :
    root_is_within k I J = true -> within I u -> 0 <= t -> t ^ Pos.to_nat k = Rmax u 0 -> within J t.
  Proof.
    assert (rises : forall a b, 0 <= a < b -> a ^ Pos.to_nat k < b ^ Pos.to_nat k).
    { intros a b ?; destruct (Pos2Nat.is_succ k) as [n ->]; simpl.
      pose proof (pow_incr a b n ltac:(lra)); pose proof (pow_lt b n ltac:(lra)); nra. }
    intros [low high]%andb_prop H ? E; split; [destruct (fst J) as [a |] | destruct (snd J) as [b |]]; simpl; trivial;
      apply Rnot_lt_le; intros outside.
    - destruct (at_most_spec a zero); values; [lra |]. eapply starts_from_spec in low; eauto; values.
      specialize (rises t (val a)); pose proof (Rmax_l u 0); lra.
    - destruct (at_most_spec zero b); [| easy]. eapply ends_by_spec in high; eauto; values.
      specialize (rises (val b) t); pose proof (Rmax_lub u 0 _ high (pow_le (val b) _ ltac:(lra))); lra.
  Qed.

  Lemma floor_is_within_spec I J u : floor_is_within I J = true -> within I u -> within J (floor u).
  Proof.
    assert (less : forall m n, IZR m < IZR n + 1 -> IZR m <= IZR n).
    { intros m n H; rewrite <- plus_IZR in H; apply lt_IZR in H; apply IZR_le; lia. }
    unfold floor_is_within; intros [low high]%andb_prop H; destruct (floor_tie u); unfold floor in *; split.
    - destruct (fst J) as [a |]; [apply andb_prop in low as [whole low] | easy].
      apply (starts_from_spec _ _ u) in low; trivial; generalize (val_reduced a).
      destruct (reduced a); [| easy]. rewrite val_whole; simpl; intros E; rewrite <- E; apply less; lra.
    - destruct (snd J) as [b |]; [apply andb_prop in high as [whole high] | easy].
      apply (starts_past_spec _ _ (- u)) in high; eauto using within_negative; values; generalize (val_reduced b).
      destruct (reduced b); [| easy]. rewrite val_whole; simpl; intros E; rewrite <- E; apply less; lra.
  Qed.

  Lemma shown_within_spec B p J t :
    (forall v, within (B v) (x v)) -> holds x p -> shown_within B p J = Some t -> within J (x t).
  Proof.
    assert (Z : within (point zero) 0) by (apply within_point; now values).
    intros HB H; destruct p as [| | | | v l | known v u | k v u | known f v u | v u | v |]; try easy;
      cbv beta iota zeta delta [shown_within];
      lazymatch goal with |- (if ?b then _ else _) = _ -> _ => destruct b eqn:E end; try easy; intros [= <-];
        simpl in H.
    - induction l as [| e l IH]; [easy |]. apply andb_prop in E as [E ?]. destruct H as [-> | ?]; auto.
      rewrite <- value_expanded; eauto using includes_spec, within_range.
    - eapply includes_spec; [exact E | clear E]. destruct H as [-> H], (Req_dec (x u) 0) as [U | U].
      + destruct known; [easy |].
        destruct (starts_past zero (B u)) eqn:P; [| destruct (starts_past zero (negative _)) eqn:N].
        * eapply starts_past_spec in P; eauto; values; lra.
        * eapply starts_past_spec in N; eauto using within_negative; values; lra.
        * rewrite U, Rinv_0; simpl; auto using within_hull.
      + destruct (_ || _); auto using within_hull, within_inverse.
    - destruct H; eauto using root_is_within_spec.
    - eapply includes_spec; [exact E | clear E]. destruct H as [-> H], f; try (now apply within_function).
      destruct (Rlt_dec 0 (x u)) as [U | U]; [destruct (_ || _); auto using within_hull, within_function |].
      destruct known; [easy |]. destruct (in_domain Log _) eqn:D; [now eapply in_domain_spec in D; eauto |].
      apply within_hull; left; simpl; unfold ln; now destruct (Rlt_dec 0 (x u)).
    - rewrite H; eauto using floor_is_within_spec.
    - rewrite H; eauto using includes_spec, within_pi.
  Qed.

  Lemma valid_after S s S' : valid S -> after S s = Some S' -> valid S'.
  Proof.
    intros V; pose proof V as (F & L & B).
    destruct s as [i scale | p m divisors c | i J | i n g low points high | v]; cbn [after].
    - generalize (cited_holds S i V); destruct (cited S i) as [| k a b | | | | | | | | |]; try easy.
      intros H%relates_difference; destruct (at_most_spec scale zero); try easy.
      intros [= <-]; apply valid_learn; trivial.
      assert (same : forall q, value x (map (fun '(m, c) => (m, reduced c)) q) = value x q)
        by (induction q as [| [m c] q IH]; simpl; values; congruence).
      rewrite same, value_shift; cbn [expanded] in H; values; destruct k; simpl in *; nra.
    - destruct (times_strict _ _ _) as [q |] eqn:T; [destruct (_ && _) eqn:E |]; try easy. intros [= <-].
      apply andb_prop in E as [M%is_seen_spec E%is_seen_spec]; trivial. pose proof (cone_nonnegative S c V).
      apply valid_learn; trivial. apply times_strict_spec in T; trivial; unfold relates in *; values; nra.
    - destruct (shown_within _ _ _) eqn:E; [| easy]. intros [= <-]; split; [exact F | split; trivial].
      apply in_narrowed; eauto using shown_within_spec, cited_holds.
    - generalize (cited_holds S i V); destruct (cited S i) as [| | | | | | | known f t u | | |]; try easy.
      intros [T K]; cbv zeta; destruct (_ && _) eqn:E; [| easy]. intros [= <-]; apply valid_learn; trivial.
      rewrite !andb_true_iff in E; destruct E as [[[? D] ?] ?].
      assert (domain f (x u)) by (destruct known; eauto using in_domain_spec).
      assert (member : within (meet (interval_of (ends S) u) (closure f)) (x u))
        by auto using within_meet, within_closure.
      rewrite (is_empty_spec _ _ member) in *.
      unfold relates; rewrite value_in_variables, T. eapply on_pieces_spec; eauto using includes_spec.
    - now rewrite (is_empty_spec _ _ (B v)).
  Qed.

  Lemma is_whole_spec S wholes p : valid S -> is_whole S wholes p = true -> is_integer (value x p).
  Proof.
    intros V; induction p as [| [m a] p IH]; [now exists 0%Z |]. intros [E [k K]%IH]%andb_prop; destruct a; [| easy].
    assert (is_integer (monomial_at x m)) as [j J];
      [clear K IH | simpl; rewrite K, J, val_whole, <- mult_IZR, <- plus_IZR; now eexists].
    induction m as [| [v i] m IHm]; [now exists 1%Z |]. apply andb_prop in E as [(c & _ & C)%existsb_exists [j J]%IHm].
    generalize (cited_holds S c V); destruct (cited S c); try easy. apply Pos.eqb_eq in C as <-; intros [n N].
    simpl; rewrite N, J, pow_IZR, <- mult_IZR; now eexists.
  Qed.

  Lemma shows_spec P : forall S goal, valid S -> shows S P goal = true -> 0 <= value x goal.
  Proof.
    induction P as [| s rest IH | p wholes first IH1 second IH2 joined rest IH]; intros S goal V; cbn [shows].
    - destruct V as (_ & L & _); unfold concludes. pose proof (value_subtract x (last S) goal) as E.
      destruct (subtract _ _); [simpl in E; lra |]. destruct (last S) as [| [[|] a] [|]]; try easy.
      by_comparisons; try easy; simpl in L; values; lra.
    - destruct (after S s) eqn:E; [eauto using valid_after | easy].
    - destruct (second_case _ _ _) as [S' |] eqn:E; [| easy].
      rewrite <- !andb_lazy_alt, !andb_true_iff; intros [[A B] C].
      eapply IH, C; apply valid_learn; trivial. destruct (Rle_or_lt 0 (value x p)) as [H | H].
      + eapply IH1, A; now apply valid_learn.
      + eapply IH2, B. destruct wholes as [cites |]; simpl in E; [destruct (is_whole _ _ _) eqn:W; [| easy] |];
          injection E as <-; apply valid_learn; trivial; unfold relates; values; [| lra].
        apply is_whole_spec in W as [n N]; trivial; rewrite N in *. apply lt_IZR in H.
        assert (IZR n <= -1) by (apply IZR_le; lia); lra.
  Qed.

  Theorem check_sound P scale a b : check P scale a b = true -> evaluated x a <= evaluated x b.
  Proof.
    unfold check; intros [H E%shows_spec]%andb_prop.
    - rewrite value_shift, value_expanded in E; simpl in E. destruct (at_most_spec scale zero); [easy | values; nra].
    - split; [| split]; [intros i; unfold fact | | intros v; unfold interval_of]; simpl; rewrite ?PositiveMap.gempty;
        try apply within_line; simpl; lra.
  Qed.
End Checking.
